// The page's state is its query string. This file asks the server for the scene that goes with it.
"use strict";

const edyn = {
  query: new URLSearchParams(),
  scene: null, // the last one shown
  asked: 0, // serial number of the request under way, or 0
  serial: 0,
  outdated: false, // the query has changed since that request left
  whole: true, // more than a smoothing slider has changed, so the next request is for a whole scene
  otherData: false, // another dataset has been asked for, and the controls are still those of the last
  newEntry: false, // the next address is a step that Back should undo
  waiting: [],
};
const SLOW_MS = 500; // a wait that the page owns up to
const LAG_MS = 300; // by which the other plots may fall behind the first while a slider keeps moving
const LOOK_MS = 20;
const RETRY_MS = 1000;
const SILENT = "The server did not answer, so the plots may be out of date. Move a control to try again.";
let slow;
let resting; // the timer that waits for the window to rest
let behindSince = null; // when the first plot began to be ahead of the others
let held = false; // a mouse button or a finger is down
let tuning; // while the request under way is for a whole scene: the means to withdraw it
let queued; // while the request under way stands in line: its ticket, and the means to withdraw it
window.dash_clientside = { ...window.dash_clientside, edyn };

edyn.setProps = (id, props) => window.dash_clientside.set_props(id, props);

const pageData = () => document.querySelector("[data-root]").dataset;
edyn.url = (path) => pageData().root + path;

edyn.start = () => {
  edyn.startUploads();
  edyn.watchControls();
  addEventListener("popstate", followAddress);
  followAddress();
};

function followAddress() {
  const before = edyn.query.get("dataset");
  edyn.query = new URLSearchParams(location.search);
  edyn.otherData ||= edyn.query.get("dataset") !== before;
  edyn.newEntry = false;
  if (edyn.scene) edyn.scene.sketch = null;
  edyn.request();
}

// A control gives several [column, value] pairs as one JSON text, or each as its own.
const filtersOf = (value) => (Array.isArray(value) ? value.map((pair) => JSON.parse(pair)) : JSON.parse(value));

// Apply {setting: value}. Null or "" returns a setting to automatic; an array repeats its key.
edyn.change = (changes, { newEntry = false, plotsFirst = false } = {}) => {
  if ("dataset" in changes) {
    edyn.query = new URLSearchParams(changes.dataset ? { v: pageData().linkFormat } : {});
    edyn.otherData = true;
    if (edyn.scene) edyn.scene.sketch = null;
  } else if (edyn.otherData) {
    // A window or a column of the last table means nothing in the next. After a failure, a move asks again.
    if (edyn.asked && !("tab" in changes)) return;
    changes = "tab" in changes ? { tab: changes.tab } : {};
    plotsFirst = false;
  }
  for (const [setting, value] of Object.entries(changes)) {
    const name = setting === "edition" ? "v" : setting;
    for (const key of [...edyn.query.keys()]) {
      if (key === name || key.startsWith(`${name}.`)) edyn.query.delete(key);
    }
    if (value === null || value === "") continue;
    if (name !== "where") [value].flat().forEach((item) => edyn.query.append(name, item));
    else if (!value.length) edyn.query.append("where", "");
    else filtersOf(value).forEach(([column, level]) => edyn.query.append(`where.${column}`, level));
  }
  edyn.newEntry ||= newEntry;
  edyn.request({ plotsFirst });
};

// The last scene's query, if only the window differs from it now. A move then keeps that scene's tuning.
function queryAtRest() {
  const [before, now] = [edyn.scene.query, edyn.query].map((query) => new URLSearchParams(query));
  if (String(before.getAll("window")) === String(now.getAll("window"))) return undefined;
  for (const query of [before, now]) query.delete("window");
  return String(before) === String(now) ? edyn.scene.query : undefined;
}

// Tuning is slow, so a whole scene waits until the window's handle is let go.
function onceAtRest() {
  if (held && "moving" in document.body.dataset) resting = setTimeout(onceAtRest, LOOK_MS);
  else edyn.request();
}
for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
  addEventListener(type, () => (held = type === "pointerdown"), true);
}

// One request is under way at a time; changes made meanwhile leave together when it returns.
edyn.request = ({ plotsFirst = false } = {}) => {
  edyn.whole ||= !plotsFirst;
  const ticket = queued?.ticket; // new settings take over the old ones' place in line
  const rested = edyn.whole ? undefined : queryAtRest();
  clearTimeout(resting);
  if (rested && tuning) {
    tuning.abort(); // the window has moved on
    [queued, edyn.asked] = [null, 0];
  } else if (queued) {
    queued.withdrawal.abort();
    [queued, edyn.asked, edyn.whole] = [null, 0, true];
  }
  edyn.outdated = Boolean(edyn.asked);
  if (edyn.asked) return;
  edyn.pauseResampling();
  edyn.asked = ++edyn.serial;
  document.body.dataset.busy = "";
  clearTimeout(slow);
  slow = setTimeout(() => (document.body.dataset.slow = ""), SLOW_MS);
  const request = { serial: edyn.asked, query: edyn.query.toString(), sketch: edyn.scene?.sketch, rested };
  const [first, others] = edyn.whole ? [] : edyn.plotsInTurn();
  edyn.whole = false;
  const withdrawal = new AbortController();
  tuning = first ? null : withdrawal;
  document.body.toggleAttribute("data-moving", Boolean(rested) || "moving" in document.body.dataset);
  if (ticket) queued = { ticket, withdrawal };
  const onWait = (message, ticket) => {
    queued = message ? { ticket, withdrawal } : null;
    edyn.sayWaiting(message);
    if (message && edyn.outdated) edyn.request();
  };
  const ask = async (plots, ticket) =>
    JSON.parse(await edyn.callback("request", "scene", { ...request, plots }, { ticket, onWait, signal: withdrawal.signal }));

  // A slider's first plot is drawn while the server works on the others.
  async function answer() {
    const scene = await ask(first, ticket);
    if (!scene.figures || scene.serial !== edyn.asked) return scene;
    behindSince ??= performance.now();
    if (edyn.outdated && performance.now() - behindSince < LAG_MS) return scene;
    behindSince = null;
    return (await Promise.all([ask(others), edyn.redraw(scene.figures)]))[0];
  }
  answer().then(show, () => withdrawal.signal.aborted || fail(SILENT));
};

edyn.sayWaiting = (message) => (document.getElementById("waiting").textContent = message);

// A callback is called directly. Dash's renderer would consult every component on the page some forty
// times on the way, which takes as long as the fit, and it can neither wait in line nor withdraw.
edyn.callback = async (input, output, value, options) => {
  const response = await edyn.fetchInTurn(edyn.url("_dash-update-component"), {
    ...options,
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({
      output: `${output}.data`,
      outputs: { id: output, property: "data" },
      inputs: [{ id: input, property: "data", value }],
      changedPropIds: [`${input}.data`],
    }),
  });
  return (await response.json()).response[output].data;
};

// A busy server answers 202 with a ticket, which keeps our place: see edyn_core/web/waiting.py.
// `onWait` gets a message whenever the place changes, and "" when the wait is over.
edyn.fetchInTurn = async (url, { ticket = "new", onWait, headers, ...options }) => {
  try {
    for (;;) {
      const response = await fetch(url, { ...options, headers: { ...headers, "X-Edyn-Turn": ticket } });
      if (response.status !== 202) return response;
      ticket = response.headers.get("X-Edyn-Turn");
      const ahead = Number(ticket.split(" ")[1]);
      const place = ahead === 1 ? "Yours is next." : `Yours will follow in its turn, after ${ahead} others.`;
      onWait(`The server is busy with other requests. ${place}`, ticket);
      await new Promise((resolve) => setTimeout(resolve, 1000 * response.headers.get("Retry-After")));
    }
  } finally {
    if (!options.signal?.aborted) onWait("");
  }
};

async function show(scene) {
  if (scene.serial !== edyn.asked) return;
  const stale = edyn.outdated;
  [edyn.asked, tuning] = [0, null];
  if (scene.fault) return stale ? edyn.request() : fail(scene.fault);
  if (stale) edyn.request({ plotsFirst: true });

  if (scene.figures) return showPlots(scene, stale);
  const textFirst = scene.query === edyn.scene?.query; // no setting has changed, so the findings have come
  edyn.scene = scene;
  if (!stale) edyn.query = new URLSearchParams(scene.query);
  if (!stale && !scene.damaged) writeAddress(scene.query);
  const keepValues = stale && !edyn.otherData;
  edyn.otherData &&= stale;
  behindSince = null;
  edyn.continueResampling(); // the server goes on while the page is drawn
  await edyn.patch(scene.regions, { keepValues, textFirst });
  if (scene.serial !== edyn.serial) return;
  settle("");
  edyn.setProps("query", { data: scene.query });
}

// A whole scene follows. A new window must be tuned, so its scene is asked for at once. After any other
// slider that scene brings only text, and making it meanwhile would slow the drawing on a small machine.
async function showPlots({ figures, serial }, stale) {
  const { dataset } = document.body;
  if ("moving" in dataset) {
    dataset.moving = Object.keys(figures).length ? "" : "unfit";
    if (!stale) onceAtRest();
    return edyn.redraw(figures);
  }
  await edyn.redraw(figures);
  if (!stale && serial === edyn.serial) onceAtRest();
}

// Safari throws after 100 writes in 30 seconds. The address then catches up later.
let rewrite;
function writeAddress(query) {
  clearTimeout(rewrite);
  try {
    if (location.search !== `?${query}`) history[edyn.newEntry ? "pushState" : "replaceState"](null, "", `?${query}`);
    edyn.newEntry = false;
  } catch {
    rewrite = setTimeout(() => query === edyn.scene.query && writeAddress(query), RETRY_MS);
  }
}

function settle(fault) {
  clearTimeout(slow);
  delete document.body.dataset.busy;
  delete document.body.dataset.slow;
  delete document.body.dataset.moving;
  document.body.toggleAttribute("data-outdated", Boolean(fault));
  document.getElementById("offline").textContent = fault;
  edyn.waiting.splice(0).forEach((resolve) => resolve());
}

function fail(message) {
  [edyn.asked, tuning] = [0, null];
  edyn.whole = true;
  if (edyn.scene) edyn.scene.link = null;
  settle(message);
}

// Resolves once the page shows the current settings.
edyn.settled = () => new Promise((resolve) => ("busy" in document.body.dataset ? edyn.waiting.push(resolve) : resolve()));

// The renderer's callback_resolved hook (see app.py).
edyn.resolved = (callback, { error }) => {
  if (error && !callback.clientside_function) edyn.noAnswer();
};
edyn.noAnswer = () => edyn.asked || fail(SILENT); // a scene under way will speak for itself
