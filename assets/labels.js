// Dash's controls take no accessible name, and a log slider would announce its exponent.
"use strict";
{
  function label() {
    for (const binding of document.querySelectorAll(".binding")) {
      const { label, log } = binding.dataset;
      const list = binding.querySelector("button.dash-dropdown");
      list?.setAttribute("aria-labelledby", `${list.id}-label ${list.id}-value`);
      const handles = binding.querySelectorAll("[role=slider], input.dash-input-element");
      handles.forEach((handle, i) => {
        handle.ariaLabel = handles.length > 1 ? `${label}, ${i ? "end" : "start"}` : label;
        if (log) handle.ariaValueText = edyn.fromLog(handle.ariaValueNow);
      });
    }
  }

  let timer;
  edyn.nameControls = () => {
    clearTimeout(timer);
    timer = setTimeout(label, 50);
  };

  // The code for sliders arrives after the first scene, and they appear when it has.
  edyn.watchControls = () =>
    new MutationObserver(edyn.nameControls).observe(document.getElementById("sidebar"), {
      subtree: true,
      childList: true,
    });
}
