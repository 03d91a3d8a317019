// Ask for the reference fit and the resampled bands one step at a time, and only while the sliders are at rest.
"use strict";
{
  const REST_MS = 300;
  let timer;
  let withdrawal; // of the step under way
  let begun; // its query
  let queued = false; // that step stands in line

  function schedule(delay) {
    clearTimeout(timer);
    const go = () => !edyn.asked && !withdrawal && edyn.scene.unfinished && step();
    if (delay > 0) timer = setTimeout(go, delay);
    else go();
  }

  async function step() {
    const query = (begun = edyn.scene.query);
    const { signal } = (withdrawal = new AbortController());
    const onWait = (message) => {
      queued = Boolean(message);
      if (edyn.asked || query !== edyn.scene.query) edyn.pauseResampling();
      else edyn.sayWaiting(message);
    };
    const answer = await edyn.callback("step-request", "step", { query }, { onWait, signal }).catch(() => null);
    [withdrawal, queued] = [null, false];
    if (edyn.asked || !edyn.scene.unfinished) return;
    if (signal.aborted || query !== edyn.scene.query) return edyn.continueResampling();
    if (!answer) return edyn.noAnswer();
    if (answer.complete) return edyn.request();
    document.getElementById("progress")?.setAttribute("value", answer.done);
    schedule(0);
  }

  // Findings are due at once. Resampling waits, since the next move of a slider would throw it away.
  edyn.continueResampling = () => schedule(edyn.scene.checking ? 0 : REST_MS);

  // A step that has begun may finish, since the reference fit depends on no slider but the window.
  edyn.pauseResampling = () => {
    const moved = (name) => String(new URLSearchParams(begun).getAll(name)) !== String(edyn.query.getAll(name));
    if (!withdrawal || !(queued || moved("window") || moved("dataset"))) return;
    withdrawal.abort();
    edyn.sayWaiting("");
  };
}
