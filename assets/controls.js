// Turn what the user does into changes of settings. layouts/widgets.py writes the data- attributes.
"use strict";
{
  const DRAG_CLICK_MS = 300;
  const source = () => dash_clientside.callback_context.triggered[0]?.prop_id.split(".")[0];
  const parse = (json, otherwise) => (json ? JSON.parse(json) : otherwise);
  edyn.fromLog = (position) => Number((10 ** position).toPrecision(3));

  edyn.changed = (value, id = source()) => {
    const props = edyn.propsOf(id);
    const binding = document.getElementById(`${id}-binding`)?.dataset;
    // Dash also reports the values that a scene has just set.
    if (!props || !binding || JSON.stringify(props.value ?? null) === JSON.stringify(value ?? null)) return;
    props.value = value;
    if (id === "slider-at") edyn.cursorSet();
    if (id === "slider-window" && !edyn.otherData) {
      ["start", "end"].forEach((end, i) => (document.getElementById(`input-window-${end}`).value = value[i]));
    }

    let setting = typeof value === "string" && id.startsWith("input-") ? value.trim() : (value ?? null);
    if (binding.log) setting = edyn.fromLog(value);
    if (binding.pair && setting) setting = parse(binding.pair).map((end) => end ?? setting);
    const resets = Object.fromEntries(parse(binding.reset, []).map((name) => [name, null]));
    const plotsFirst = Boolean(edyn.scene.frames && document.getElementById(id).closest(".tuner, #slider-window-binding"));
    edyn.change({ ...resets, [binding.setting]: setting }, { newEntry: id.startsWith("select-"), plotsFirst });
  };

  // A handle shows its new value well before Dash reports it, so the server can start on it meanwhile.
  new MutationObserver((moves) => {
    for (const { target } of moves) {
      const binding = target.closest(".tuner .binding, #slider-window-binding");
      if (!binding || target !== document.activeElement) continue;
      const values = [...binding.querySelectorAll("[role=slider]")].map((handle) => Number(handle.ariaValueNow));
      edyn.changed(values.length > 1 ? values : values[0], binding.id.replace(/-binding$/, ""));
    }
  }).observe(document.body, { subtree: true, attributeFilter: ["aria-valuenow"] });

  edyn.picked = (click) => {
    const escaped = click?.points[0]?.customdata;
    const endsDrag = performance.now() - edyn.draggedAt < DRAG_CLICK_MS; // Plotly reports that as a click too
    if (typeof escaped !== "string" || endsDrag) return;
    const subject = escaped.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
    edyn.setProps(source(), { clickData: null }); // so that the same point can be clicked again
    edyn.change({ subject, new_subject: null }, { newEntry: true });
  };

  function onArrival(id, use) {
    const look = () => {
      const element = document.getElementById(id);
      if (!element) return;
      observer.disconnect();
      use(element);
    };
    const observer = new MutationObserver(look);
    observer.observe(document.body, { subtree: true, childList: true });
    look();
  }

  // A page that is not served over HTTPS has no `navigator.clipboard`, but can copy what is selected.
  async function copy(text) {
    try {
      await navigator.clipboard.writeText(text);
      return true;
    } catch {
      const [field, focused] = [Object.assign(document.createElement("textarea"), { value: text }), document.activeElement];
      field.style.position = "fixed";
      document.body.append(field);
      field.select();
      const copied = document.execCommand("copy");
      field.remove();
      focused.focus();
      return copied;
    }
  }

  const actions = {
    set({ set, paste, then, reveal }) {
      const pasted = paste ? { [paste]: document.getElementById(paste).value.trim() } : {};
      const changes = JSON.parse(set);
      if (changes.where?.length) changes.where = JSON.stringify(changes.where); // as a control gives it
      edyn.change({ ...changes, ...pasted }, { newEntry: true });
      if (changes.tab) scrollTo(0, 0);
      if (then) onArrival(then, (control) => control.focus());
      if (reveal) onArrival(reveal, (card) => card.scrollIntoView({ block: "nearest" }));
    },
    async answer({ answer }) {
      if (!document.getElementById("board")) edyn.change({ tab: null }, { newEntry: true });
      await edyn.settled();
      onArrival(`${answer}-card`, () => edyn.enlarge(answer));
    },
    async copy(data) {
      data.said = (await copy(data.copy)) ? "Copied" : "Not copied";
      setTimeout(() => delete data.said, 2000);
    },
    dock: (_, button) => (button.ariaExpanded = document.body.toggleAttribute("data-docked")),
    notes: () => (document.querySelector("#notes-fold .fold").open = true),
    enlarge: ({ enlarge }) => edyn.enlarge(enlarge),
    explain: ({ explain }) => edyn.explain(explain),
    play: () => edyn.play(),
    focus: ({ focus }) => document.getElementById(focus).focus(),
    open: ({ open }) => edyn.openDialog(open),
    delete: (data) => edyn.deleteUpload(data.delete),
    save({ save, graph }) {
      const plot = document.querySelector(`#${graph} .js-plotly-plot`);
      const filename = graph.replace("graph", "edyn");
      Plotly.downloadImage(plot, { format: save, filename, width: 720, height: 440, scale: save === "png" ? 3 : 1 });
    },
  };

  document.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (button) actions[Object.keys(actions).find((name) => name in button.dataset)]?.(button.dataset, button);
  });

  // An open list has its focus on the current option, but typing should search.
  document.addEventListener("keydown", (event) => {
    if (!/^\S$/.test(event.key)) return;
    event.target.closest(".dash-dropdown-content")?.querySelector("input[type=search]")?.focus();
  }, true);

  document.addEventListener("keydown", (event) => {
    if (event.target.role !== "tab") return;
    const tabs = [...event.target.parentElement.children];
    const here = tabs.indexOf(event.target);
    const there = { ArrowLeft: here - 1, ArrowRight: (here + 1) % tabs.length, Home: 0, End: -1 }[event.key];
    if (there === undefined) return;
    event.preventDefault();
    tabs.at(there).focus();
    tabs.at(there).click();
  });
}
