// Hand figures to Plotly. Dash draws a new plot; going through it for a redraw would take twice as long.
"use strict";
{
  // Each figure gets a number, by which it is seen whether Plotly has drawn it yet.
  const revisions = new Map();
  let revision = 0;

  const copied = (value) => (Array.isArray(value) ? value : structuredClone(value));

  edyn.forPlotly = (id, figure, size = { autosize: true }) => {
    const { data, layout } = edyn.dressed(id, figure);
    revisions.set(id, ++revision);
    // Plotly alters the layout and the traces that it is given, but not their arrays.
    const traces = data.map((trace) => Object.fromEntries(Object.entries(trace).map(([key, value]) => [key, copied(value)])));
    return { data: traces, layout: { ...structuredClone(layout), ...size, datarevision: revision } };
  };

  // Plotly would measure each plot at each redraw, and so make the browser lay out the page each time.
  const sizes = new WeakMap();
  const measure = (graph) => ({ width: graph.clientWidth, height: graph.clientHeight });
  const resizing = new ResizeObserver((entries) => {
    for (const { target: graph } of entries) {
      const [before, now, figure] = [sizes.get(graph), measure(graph), edyn.propsOf(graph.id)?.figure];
      if (!graph.isConnected) resizing.unobserve(graph);
      if (!figure || !now.width || (now.width === before.width && now.height === before.height)) continue;
      sizes.set(graph, now);
      edyn.draw(graph.id, figure);
    }
  });

  // On hearing of a zoom, Dash would draw again the last figure that it knows of, which may be out of date.
  const hideZoom = ({ target }) => target.closest?.(".js-plotly-plot")?.removeAllListeners?.("plotly_relayout");
  document.addEventListener("pointerdown", hideZoom, true);

  edyn.draw = (id, figure) => {
    const graph = document.getElementById(id);
    const plot = graph?.querySelector(".js-plotly-plot");
    const isDrawn = revisions.has(id) && plot?.layout?.datarevision === revisions.get(id);
    if (!isDrawn) return edyn.setProps(id, { figure: edyn.forPlotly(id, figure) });
    if (!sizes.has(graph)) {
      sizes.set(graph, measure(graph));
      resizing.observe(graph);
    }
    const size = sizes.get(graph);
    // Plotly reads these two whatever size it is given, and so would lay out the page between any two plots.
    Object.defineProperty(plot, "clientWidth", { value: size.width, configurable: true });
    Object.defineProperty(plot, "clientHeight", { value: size.height, configurable: true });
    Plotly.react(plot, edyn.forPlotly(id, figure, size));
  };
}
