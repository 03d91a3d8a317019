// While its slider is dragged, the plot of X' against X is redrawn from frames that came with the scene.
"use strict";

edyn.scrub = (time) => {
  const frames = edyn.scene?.frames;
  const plot = document.querySelector("#graph-scatter .js-plotly-plot");
  const figure = edyn.propsOf("graph-scatter")?.figure;
  if (!frames || !plot?.data || !figure || time == null) return;
  const settled = time === edyn.propsOf("slider-at").value;
  if (settled && !figure.scrubbed) return;
  figure.scrubbed = true; // so that the next scene redraws it, even if that is the same as the last

  const distances = frames.times.map((tick) => Math.abs(tick - time));
  const frame = distances.indexOf(Math.min(...distances));
  const project = (basis) => frames.scores.map((scores) => scores.reduce((sum, score, k) => sum + score * basis[k], 0));
  const x = project(frames.level[frame]);
  const y = project(frames.speed[frame]).map((speed, i) => (frames.entries[i] > frames.times[frame] ? NaN : speed));
  const ends = [Math.min(...x), Math.max(...x)];
  const slope = frames.slope[frame] ?? NaN;

  const points = [[ends, ends.map((end) => slope * end)], [x, y]];
  if (frames.chosen !== null) points.push([[x[frames.chosen]], [y[frames.chosen]]]);
  points.push(...(frames.bends?.[frame] ?? []));
  const names = points.map((_, trace) => (trace ? plot.data[trace].name : frames.labels[frame]));
  Plotly.restyle(plot, { x: points.map((xy) => xy[0]), y: points.map((xy) => xy[1]), name: names });
};
