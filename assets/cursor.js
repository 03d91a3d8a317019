// The time cursor that runs through the plots. While it moves, the plot of X' against X is redrawn from
// frames that came with the scene (edyn_core/figures/scatter.py); the server hears only where it stops.
"use strict";
{
  const PLAY_SECONDS = 8; // to cross the window
  const SLACK = 4; // pixels that a click may move
  const REACH = 10; // pixels from the cursor, within which a drag on a large plot moves it and does not zoom
  let moving = null; // the cursor's time while it is away from the slider's
  let playing = null; // the animation's request for its next frame

  const resting = () => edyn.propsOf("slider-at")?.value;
  const plotOf = (id) => document.querySelector(`#${id} .js-plotly-plot`);

  function nearest(time) {
    const distances = edyn.scene.frames.times.map((tick) => Math.abs(tick - time));
    return distances.indexOf(Math.min(...distances));
  }

  // A large plot has wider margins, and may be zoomed.
  function layoutOf(id) {
    const large = document.getElementById(id)?.closest("[data-large]");
    return (large && plotOf(id)?.layout) || edyn.propsOf(id).figure.layout;
  }

  edyn.placeCursor = () => {
    const time = moving ?? resting();
    const readout = document.getElementById("slider-at-readout");
    if (moving === null) readout?.removeAttribute("data-cursor");
    else readout?.setAttribute("data-cursor", edyn.scene.frames?.names[nearest(moving)] ?? "");
    for (const cursor of document.querySelectorAll(".cursor")) {
      if (!edyn.propsOf(cursor.dataset.graph)) continue;
      const { margin, xaxis } = layoutOf(cursor.dataset.graph);
      const share = (time - xaxis.range[0]) / (xaxis.range[1] - xaxis.range[0]);
      cursor.hidden = !(share >= 0 && share <= 1);
      cursor.style.inset = `${margin.t}px auto ${margin.b}px calc(${margin.l}px + ${share} * (100% - ${margin.l + margin.r}px))`;
    }
  };

  function drawScatter(frame) {
    const { frames } = edyn.scene;
    const [plot, figure] = [plotOf("graph-scatter"), edyn.propsOf("graph-scatter")?.figure];
    if (!plot?.data || !figure) return;
    figure.scrubbed = true; // so that the next scene redraws it, even if that is the same as the last

    const project = (basis) => frames.scores.map((scores) => scores.reduce((sum, score, k) => sum + score * basis[k], 0));
    const time = frames.times[frame];
    const followed = (value, i) => (frames.entries[i] > time || frames.exits[i] < time ? NaN : value);
    const [levels, speeds] = [project(frames.level[frame]), project(frames.speed[frame])];
    const [x, y] = [levels.map(followed), speeds.map(followed)];
    const present = x.some(Number.isFinite) ? x.filter(Number.isFinite) : levels;
    const ends = [Math.min(...present), Math.max(...present)];
    const slope = frames.slope[frame] ?? NaN;
    const points = [[ends, ends.map((end) => slope * end)], [x, y]];
    if (frames.chosen !== null) points.push([[x[frames.chosen]], [y[frames.chosen]]]);
    points.push(...(frames.bends?.[frame] ?? []));

    const inUnits = (values, { factor, unlog }) => values.map((value) => factor * (unlog ? Math.exp(value) : value));
    const { scales, layout } = figure;
    const side = slope < 0 ? "right" : "left";
    const readout = { ...layout.annotations[0], text: frames.readouts[frame], x: Number(side === "right"), xanchor: side, align: side };
    const data = { x: points.map(([xs]) => inUnits(xs, scales.x)), y: points.map(([, ys]) => inUnits(ys, scales.y)) };
    Plotly.update(plot, data, { annotations: [readout] });
  }

  function moveTo(time) {
    if (!edyn.scene?.frames) return;
    const frame = nearest(time);
    if (edyn.scene.frames.times[frame] === moving) return;
    moving = edyn.scene.frames.times[frame];
    edyn.placeCursor();
    drawScatter(frame);
  }

  function rest() {
    if (moving === null) return;
    const at = moving;
    moving = null;
    if (resting() === undefined) return; // the user has gone to another tab
    edyn.propsOf("slider-at").value = at;
    edyn.setProps("slider-at", { value: at });
    edyn.change({ at });
  }

  // Dash reports the slider's handle during a drag, and also whenever a scene sets it.
  edyn.scrub = (time) => {
    if (time == null || playing || (moving === null && time === resting())) return;
    moveTo(time);
    if (time === resting()) moving = null;
  };

  edyn.cursorSet = () => {
    pause();
    moving = null;
    edyn.placeCursor();
  };

  function showPlaying(request) {
    playing = request;
    document.getElementById("play")?.setAttribute("aria-pressed", Boolean(request));
  }

  function pause() {
    cancelAnimationFrame(playing);
    showPlaying(null);
  }

  // It plays from the start, unless it was paused on the way.
  let pausedAt = null;
  edyn.play = () => {
    if (playing) {
      pause();
      pausedAt = moving;
      return rest();
    }
    const times = edyn.scene.frames.times.filter((_, i) => edyn.scene.frames.slope[i] !== null); // not masked
    if (!times.length) return;
    const [from, began] = [pausedAt === resting() ? pausedAt : times[0], performance.now()];
    const step = () => {
      const time = from + ((performance.now() - began) / 1000 / PLAY_SECONDS) * (times.at(-1) - times[0]);
      moveTo(Math.min(time, times.at(-1)));
      if (time < times.at(-1) && edyn.scene.frames) return showPlaying(requestAnimationFrame(step));
      pause();
      rest();
    };
    step();
  };

  // On a small plot any drag moves the cursor, and so does a click that picks no subject.
  document.addEventListener("pointerdown", (down) => {
    const cursor = down.target.closest(".frame")?.querySelector(".cursor");
    if (!cursor || down.button || !edyn.scene?.frames) return;
    const id = cursor.dataset.graph;
    const large = cursor.closest("[data-large]");
    if (large && down.target !== cursor && Math.abs(down.clientX - cursor.getBoundingClientRect().x) > REACH) return;

    const timeAt = ({ clientX }) => {
      const { margin, xaxis } = layoutOf(id);
      const { left, width } = cursor.parentElement.getBoundingClientRect();
      const share = (clientX - left - margin.l) / (width - margin.l - margin.r);
      return xaxis.range[0] + share * (xaxis.range[1] - xaxis.range[0]);
    };
    const listening = new AbortController();
    const on = (type, listener) => addEventListener(type, listener, { signal: listening.signal });
    let dragged = false;
    on("pointermove", (event) => {
      dragged ||= Math.abs(event.clientX - down.clientX) > SLACK;
      if (!dragged) return;
      pause();
      moveTo(timeAt(event));
    });
    on("pointerup", (event) => {
      listening.abort();
      const picks = cursor.parentElement.querySelector(".hovertext tspan[style*=bold]");
      if (!dragged && !picks) moveTo(timeAt(event));
      if (dragged) edyn.draggedAt = performance.now();
      if (!playing) rest();
    });
    on("pointercancel", () => {
      listening.abort();
      if (!playing) rest();
    });
  }, true);
}
