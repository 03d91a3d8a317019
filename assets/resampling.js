// Ask for the check and the resampled bands one step at a time, and only while the sliders are at rest.
"use strict";
{
  const REST_MS = 300;
  let timer;
  let steps = 0;

  function schedule(delay) {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (edyn.asked || !edyn.scene.unfinished) return;
      edyn.setProps("step-request", { data: { query: edyn.scene.query, serial: ++steps } });
    }, delay);
  }

  edyn.continueResampling = () => schedule(REST_MS);

  edyn.stepped = ({ query, done, complete }) => {
    if (edyn.asked || query !== edyn.scene.query || !edyn.scene.unfinished) return;
    if (complete) return edyn.request();
    document.getElementById("progress").value = done;
    schedule(0);
  };
}
