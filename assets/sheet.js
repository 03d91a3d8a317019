// The file as a grid, drawn from what layouts/sheet.py writes on #sheet. Dash is too slow for so many cells.
"use strict";
{
  const PARTS = { id: "subject", time: "time", value: "measurement", where: "filter" };
  const view = { grid: "", parts: "", tool: null, corner: null, at: [0, 0], focused: false, scroll: null };
  let sheet, parts, cells; // cells[row][column], without the headings

  function element(tag, text, attributes = {}) {
    const made = Object.assign(document.createElement(tag), { textContent: text });
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  }

  function draw({ rows, columns, folds }) {
    const table = element("table", "", { role: "grid", "aria-label": "The cells of the file", "aria-describedby": "sheet-hint" });
    const head = table.createTHead().insertRow();
    const afterGap = (j) => j > 0 && columns[j][0] > columns[j - 1][0] + 1;
    head.append(element("td", ""));
    columns.forEach(([place, letters], j) => {
      head.append(element("th", letters, { scope: "col", "data-place": place, class: afterGap(j) ? "after-gap" : "" }));
    });
    const body = table.createTBody();
    cells = rows.map(([line, texts], i) => {
      const above = i ? rows[i - 1][0] : line;
      if (line > above + 1) {
        const folded = folds.some((fold) => fold > above && fold <= line);
        const text = folded ? `rows ${(above + 1).toLocaleString("en")} to ${(line - 1).toLocaleString("en")}` : "";
        const gap = Object.assign(body.insertRow(), { className: "gap" });
        gap.append(element("td", folded ? "⋮" : ""), element("td", text, { colspan: columns.length }));
      }
      const row = body.insertRow();
      row.append(element("th", line || "", { scope: "row" }));
      return texts.map((text, j) => {
        const cell = Object.assign(row.insertCell(), { textContent: text, className: afterGap(j) ? "after-gap" : "" });
        cell.address = { line, place: columns[j][0], name: columns[j][1] + line, at: [i, j] };
        return cell;
      });
    });
    const scroller = element("div", "", { class: "sheet-cells" });
    scroller.append(table);
    scroller.addEventListener("scroll", () => (view.scroll = [scroller.scrollLeft, scroller.scrollTop]));
    const tools = element("div", "", { class: "segments sheet-tools", role: "group", "aria-label": "What a click chooses" });
    sheet.replaceChildren(tools, element("p", "", { id: "sheet-hint", class: "caption", role: "status" }), scroller);
  }

  function colour() {
    const areas = parts.areas.map((area) => ({ ...area, columns: new Set(area.columns) })).reverse();
    for (const cell of cells.flat()) {
      const { line, place } = cell.address;
      const area = areas.find(({ columns, lines }) => columns.has(place) && line >= lines[0] && line <= lines[1]);
      if (cell.dataset.part !== (area?.part ?? "")) cell.dataset.part = area?.part ?? "";
    }
    // Colour alone would not tell everyone, so the first column of each part is labelled too.
    for (const heading of sheet.querySelectorAll("th[data-place]")) {
      const area = parts.areas.find(({ part, columns }) => part in PARTS && columns[0] === Number(heading.dataset.place));
      heading.dataset.label = PARTS[area?.part] ?? "";
    }
  }

  function showTools(hint) {
    view.tool = parts.tools.find(({ setting }) => setting === view.tool?.setting) ?? parts.tools[0];
    const row = sheet.querySelector(".sheet-tools");
    if (row.textContent !== parts.tools.map(({ label }) => label).join("")) {
      row.replaceChildren(...parts.tools.map(({ setting, label }) => element("button", label, { class: "segment", "data-tool": setting })));
    }
    for (const button of row.children) button.ariaPressed = button.dataset.tool === view.tool.setting;
    sheet.querySelector("#sheet-hint").textContent = hint ?? view.tool.hint;
    sheet.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
    if (view.corner) cells[view.corner.at[0]][view.corner.at[1]].ariaSelected = true;
  }

  // One cell at a time is in the tab order.
  function moveTo([i, j], focus) {
    sheet.querySelector("td[tabindex]")?.removeAttribute("tabindex");
    view.at = [Math.max(0, Math.min(i, cells.length - 1)), Math.max(0, Math.min(j, cells[0].length - 1))];
    const cell = cells[view.at[0]][view.at[1]];
    cell.tabIndex = 0;
    if (focus) cell.focus();
  }

  function choose(address, adding) {
    const { setting, reset } = view.tool;
    const changes = Object.fromEntries(reset.map((name) => [name, null]));
    if (setting === "cells") {
      const first = view.corner;
      view.corner = first ? null : address;
      if (!first) return showTools(`From ${address.name}. Now click the last cell of the table.`);
      changes.cells = `${first.name}:${address.name}`;
    } else {
      const name = parts.names[address.place];
      if (name === undefined) return showTools("That column is outside the table. Choose the block of cells first.");
      for (const other of ["id", "time", "value"]) if (edyn.query.get(other) === name) changes[other] = null;
      const before = adding && parts.current[setting];
      Object.assign(changes, { shape: parts.shape, [setting]: before && before !== name ? `${before} + ${name}` : name });
    }
    edyn.change(changes, { newEntry: true });
    showTools();
  }

  function refresh() {
    sheet = document.getElementById("sheet");
    if (!sheet) return void (view.focused = false);
    if (!sheet.firstChild || sheet.dataset.grid !== view.grid || sheet.dataset.parts !== view.parts) update();
    if (view.focused && document.activeElement === document.body) moveTo(view.at, true); // Dash rebuilt the card
  }

  function update() {
    const other = sheet.dataset.grid !== view.grid;
    const redrawn = other || !sheet.firstChild;
    if (other) Object.assign(view, { tool: null, corner: null, at: [0, 0], scroll: null });
    const lines = JSON.stringify(parts?.areas[0].lines);
    Object.assign(view, { grid: sheet.dataset.grid, parts: sheet.dataset.parts });
    parts = JSON.parse(view.parts);
    if (redrawn) draw(JSON.parse(view.grid));
    colour();
    showTools();
    const scroller = sheet.querySelector(".sheet-cells");
    if (!view.scroll || lines !== JSON.stringify(parts.areas[0].lines)) {
      const first = cells.flat().find((cell) => cell.dataset.part);
      view.at = view.focused || !first ? view.at : first.address.at;
      view.scroll = [0, Math.max((first?.offsetTop ?? 0) - 80, 0)];
    }
    scroller.scrollTo(...view.scroll);
    moveTo(view.at, false);
  }

  // Watching costs time at every redraw of a plot, so it is done only on the tab that has the grid.
  const watcher = new MutationObserver(refresh);
  edyn.watchSheet = () => {
    if (!edyn.propsOf("sheet")) return watcher.disconnect(), void (view.focused = false);
    watcher.observe(document.body, { subtree: true, childList: true, attributeFilter: ["data-grid", "data-parts"] });
  };

  for (const event of ["focusin", "pointerdown"]) {
    document.addEventListener(event, ({ target }) => (view.focused = Boolean(target.address)));
  }

  // A failed reading opens the Data tab by itself. Whoever then works on the file stays there to see the curves.
  for (const event of ["click", "keydown"]) {
    document.addEventListener(event, ({ target }) => target.closest?.("#file") && edyn.query.set("tab", "data"), true);
  }

  document.addEventListener("click", ({ target, shiftKey }) => {
    if (!target.closest?.("#sheet")) return;
    if (target.dataset.tool) {
      Object.assign(view, { tool: { setting: target.dataset.tool }, corner: null });
      showTools();
    } else if (target.address) {
      moveTo(target.address.at, true);
      choose(target.address, shiftKey);
    } else if (target.dataset.place && view.tool.setting !== "cells") {
      choose({ place: Number(target.dataset.place) }, shiftKey);
    }
  });

  document.addEventListener("keydown", (event) => {
    const { address } = event.target;
    if (!address) return;
    const [i, j] = address.at;
    const far = event.ctrlKey || event.metaKey;
    const there = {
      ArrowUp: [i - 1, j],
      ArrowDown: [i + 1, j],
      ArrowLeft: [i, j - 1],
      ArrowRight: [i, j + 1],
      PageUp: [i - 10, j],
      PageDown: [i + 10, j],
      Home: [far ? 0 : i, 0],
      End: [far ? Infinity : i, Infinity],
    }[event.key];
    if (there) moveTo(there, true);
    else if (event.key === "Enter" || event.key === " ") choose(address, event.shiftKey);
    else if (event.key === "Escape") (view.corner = null), showTools();
    else return;
    event.preventDefault();
  });
}
