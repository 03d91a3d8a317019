// What opens over the page: a plot at its large size, a caption, the notes. None of it is in the link.
"use strict";
{
  const LARGE_MARGIN = { l: 76, r: 24, t: 16, b: 52 };
  let large = null; // the id of the graph that is open large
  let opener; // gets the focus back

  const cardOf = (id) => document.getElementById(`${id}-card`);
  const isTile = (id) => Boolean(cardOf(id)?.classList.contains("tile"));

  // The figure as Plotly gets it. A drag zooms, but not on a tile, where it moves the cursor, nor on a
  // touch screen, where it scrolls.
  edyn.dressed = (id, figure) => {
    const layout = { ...figure.layout };
    if (matchMedia("(pointer: coarse)").matches || (figure.cursor && id !== large)) layout.dragmode = false;
    if (id !== large) return { data: figure.data, layout };
    layout.uirevision += " large"; // a zoom ends with the large view
    layout.font = { ...layout.font, size: 13 };
    for (const name of ["xaxis", "yaxis"]) {
      layout[name] = { ...layout[name], title: { ...layout[name].title, standoff: 10, font: { size: 14 } } };
    }
    if (isTile(id)) layout.margin = LARGE_MARGIN;
    return { data: figure.data, layout };
  };

  function mark(id, open) {
    const card = cardOf(id);
    if (!card || card.hasAttribute("data-large") === open) return;
    card.toggleAttribute("data-large", open);
    card.querySelector("[data-enlarge]").ariaExpanded = open;
    const figure = edyn.propsOf(id)?.figure;
    if (figure) edyn.draw(id, figure);
    const plot = card.querySelector(".js-plotly-plot");
    if (open && plot?.on && !plot.movesCursor) plot.movesCursor = plot.on("plotly_afterplot", edyn.placeCursor) ?? true;
    edyn.placeCursor();
  }

  function setLarge(id) {
    const before = large;
    large = id;
    if (before && before !== id) mark(before, false);
    if (id) mark(id, true);
    document.body.toggleAttribute("data-has-large", Boolean(id));
    const covered = id ? document.querySelectorAll("#summary, #content .card, #content .toolbar") : [];
    for (const part of document.querySelectorAll("[inert]")) part.inert = false;
    for (const part of covered) part.inert = part !== cardOf(id);
  }

  edyn.enlarge = (id) => {
    closePopups();
    if (id === large) {
      setLarge(null);
      return opener?.focus();
    }
    opener = document.activeElement;
    setLarge(id);
    cardOf(id).querySelector("[data-enlarge]").focus();
  };

  // A scene may rebuild the large card, or take it away.
  edyn.restoreCards = () => large && setLarge(cardOf(large) ? large : null);

  function closePopups(kept) {
    for (const card of document.querySelectorAll("[data-explained]")) {
      if (card.contains(kept)) continue;
      delete card.dataset.explained;
      card.querySelector("[data-explain]").ariaExpanded = false;
    }
    for (const fold of document.querySelectorAll(".fold[open]")) fold.open = fold.contains(kept);
  }

  edyn.explain = (id) => {
    const card = cardOf(id);
    card.querySelector("[data-explain]").ariaExpanded = card.toggleAttribute("data-explained");
  };

  document.addEventListener("click", ({ target }) => closePopups(target), true);
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape" || target.closest("dialog, .dash-dropdown-content")) return;
    closePopups();
    if (large) edyn.enlarge(large);
  });
}
