// Dash loads a polyfill that replaces these with versions several times slower, and Plotly calls them for
// every point and colour. This file runs before it (see app.py), and puts the browser's own back.
"use strict";
{
  const own = [[String.prototype, "trim"], [window, "parseFloat"], [window, "parseInt"]].map(
    ([holder, name]) => [holder, name, holder[name]],
  );
  addEventListener("DOMContentLoaded", () => own.forEach(([holder, name, original]) => (holder[name] = original)));
}
