// The page does without Dash's polyfill (see app.py). All that Dash needs of it is the means to run one
// compiled generator, which loads its components and only ever steps forward.
"use strict";

window.regeneratorRuntime = {
  mark: (generator) => generator,
  wrap(step) {
    let done = false;
    const state = { next: 0, stop: () => void (done = true) };
    return { next: (sent) => ({ value: step(Object.assign(state, { sent })), done }) };
  },
};
