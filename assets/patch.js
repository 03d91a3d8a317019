// Bring the page into line with a scene, touching only what differs, so that plots keep their zoom,
// controls keep the focus, and nothing blanks.
"use strict";
{
  const shown = {}; // region → its component tree, as last sent
  let byId = new Map();

  const isComponent = (node) => Boolean(node?.props);
  const childrenOf = (node) => [node.props.children ?? []].flat();
  const same = (a, b) => a === b || JSON.stringify(a) === JSON.stringify(b);

  // The [id, props] updates that turn one node into another, or null if its parent must rebuild it.
  function differences(before, after, keepValues) {
    if (!isComponent(before) || !isComponent(after)) return same(before, after) ? [] : null;
    if (before.type !== after.type || before.props.id !== after.props.id) return null;
    if (keepValues && "value" in before.props) after.props.value = before.props.value;

    const props = {};
    for (const name of Object.keys({ ...before.props, ...after.props })) {
      if (name !== "children" && !same(before.props[name], after.props[name])) props[name] = after.props[name] ?? null;
    }
    const [were, are] = [childrenOf(before), childrenOf(after)];
    let inner = were.length === are.length ? are.map((child, i) => differences(were[i], child, keepValues)) : [null];
    if (inner.includes(null)) [props.children, inner] = [after.props.children ?? null, []];

    if (!Object.keys(props).length) return inner.flat();
    return after.props.id ? [[after.props.id, props], ...inner.flat()] : null;
  }

  function index(node) {
    if (!isComponent(node)) return;
    if (node.props.id) byId.set(node.props.id, node.props);
    childrenOf(node).forEach(index);
  }

  function handOverFigures(id, props) {
    if (props.figure) props.figure = edyn.forPlotly(id, props.figure);
    for (const child of childrenOf({ props }).filter(isComponent)) handOverFigures(child.props.id, child.props);
  }

  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  let updates = [];

  function apply(some) {
    for (const [id, { figure, ...props }] of some) {
      if (figure) edyn.draw(id, figure);
      if ("value" in props) props.value = byId.get(id).value ?? null; // the user may have moved it since
      if (!Object.keys(props).length) continue;
      const copy = structuredClone(props); // Dash alters what it is given
      handOverFigures(id, copy);
      edyn.setProps(id, copy);
    }
  }

  const leadingPlot = () => document.querySelector("#board [data-large] .graph")?.id ?? "graph-beta";

  // The names of the first screen's plots: the one that keeps up with a slider, and the others.
  edyn.plotsInTurn = () => {
    const names = [...document.querySelectorAll("#board .graph")].map(({ id }) => id.replace("graph-", ""));
    const first = leadingPlot().replace("graph-", "");
    return [[first], names.filter((name) => name !== first)];
  };

  // One plot is painted first, then the other plots, then the rest.
  async function paint() {
    for (const wanted of [(id) => id === leadingPlot(), () => true]) {
      const plots = updates.filter(([id, props]) => props.figure && wanted(id));
      if (!plots.length) continue;
      updates = updates.filter((update) => !plots.includes(update));
      apply(plots);
      await painted();
    }
    apply(updates.splice(0));
  }

  // With `keepValues`, the user has moved on since this scene was asked for, so controls stay put.
  edyn.patch = async (regions, { keepValues, textFirst }) => {
    apply(updates.splice(0));
    byId = new Map();
    for (const [id, children] of Object.entries(regions)) {
      const region = { props: { id, children } };
      index(region);
      updates.push(...differences(shown[id] ?? { props: { id, children: "" } }, region, keepValues));
      shown[id] = region;
    }
    edyn.watchSheet();
    if (textFirst) {
      apply(updates.filter(([, props]) => !props.figure));
      updates = updates.filter(([, props]) => props.figure);
      await painted();
    }
    await paint();
    edyn.nameControls();
    edyn.placeCursor();
    painted().then(() => (edyn.restoreCards(), edyn.placeCursor())); // once Dash has built what is new
  };

  // New figures for plots that are on the page, by id. All else waits for the next scene.
  edyn.redraw = async (figures) => {
    apply(updates.splice(0));
    for (const [id, figure] of Object.entries(figures)) {
      const props = byId.get(id);
      if (!props || same(props.figure, figure)) continue;
      props.figure = figure;
      updates.push([id, { figure }]);
    }
    edyn.placeCursor();
    await paint();
  };

  // The props that the page believes a component has.
  edyn.propsOf = (id) => byId.get(id);
}
