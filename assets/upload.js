// Stream files to the server. Until they are stored, the analysis on screen stays as it is.
"use strict";
{
  const UNREACHABLE = "The server could not be reached. Nothing was changed; try again.";
  const element = (tag, props) => Object.assign(document.createElement(tag), props);
  const status = (...parts) => document.getElementById("upload-status").replaceChildren(...parts);
  const refuse = (text) => status(element("p", { className: "message error", textContent: text }));
  const LOOK_MS = 2000;
  let current;
  let owned; // resolves once this browser has its cookie, without which it could not delete what it stores

  // Several files go as a form, which the server stores as one archive.
  function bundle(files) {
    if (files.length === 1) return { name: files[0].name, size: files[0].size, body: files[0] };
    const body = new FormData();
    for (const file of files) body.append("file", file);
    return { name: `${files.length} files.zip`, size: files.reduce((sum, { size }) => sum + size, 0), body };
  }

  async function upload(files) {
    const file = bundle([...files]);
    const { limit, refusal } = document.getElementById("upload-slot").dataset;
    if (file.size > Number(limit)) return refuse(`${file.name}: ${refusal}`);
    try {
      await (owned ??= fetch(edyn.url("owner"), { method: "POST", headers: { "X-Edyn": "1" } }));
    } catch {
      owned = null;
      return refuse(UNREACHABLE);
    }
    current?.abort();
    const label = element("p", { className: "caption", textContent: `Uploading ${file.name}…` });
    const bar = element("progress", { max: 1, value: 0, ariaLabel: "Upload" });
    status(label, bar);

    const request = (current = new XMLHttpRequest());
    request.open("POST", edyn.url(`datasets?${new URLSearchParams({ name: file.name })}`));
    request.setRequestHeader("X-Edyn", "1");
    if (file.body instanceof File) request.setRequestHeader("Content-Type", "application/octet-stream");
    request.responseType = "json";
    request.upload.onprogress = (event) => (bar.value = event.loaded / (event.total || 1));
    request.upload.onload = () => {
      label.textContent = `Reading ${file.name}…`;
      bar.removeAttribute("value");
      watchLine(request, label);
    };
    request.onerror = () => refuse(UNREACHABLE);
    request.onload = async () => {
      const { dataset, error } = request.response ?? {};
      if (!dataset) return refuse(error ?? `The server refused ${file.name} (status ${request.status}).`);
      label.textContent = `Fitting ${file.name}…`;
      edyn.change({ dataset }, { newEntry: true });
      await edyn.settled();
      if (request === current) status();
    };
    request.send(file.body);
  }

  // Until the server answers the upload, say whether it is busy with others.
  async function watchLine(request, label) {
    const reading = label.textContent;
    const unanswered = () => ![XMLHttpRequest.UNSENT, XMLHttpRequest.DONE].includes(request.readyState);
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, LOOK_MS));
      if (!unanswered()) return;
      const { waiting } = await fetch(edyn.url("line")).then((answer) => answer.json()).catch(() => ({}));
      const busy = waiting ? ` The server is busy, and serves requests in turn (${waiting} waiting).` : "";
      if (unanswered()) label.textContent = reading + busy;
    }
  }

  edyn.startUploads = () => {
    const input = element("input", { type: "file", multiple: true });
    document.getElementById("upload-slot").append(input);
    input.onchange = () => {
      if (input.files.length) upload(input.files);
      input.value = ""; // so that choosing the same file again is a change
    };

    const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
    addEventListener("dragover", (event) => {
      if (!carriesFiles(event)) return;
      event.preventDefault();
      document.body.dataset.dropping = "";
    });
    addEventListener("dragleave", () => delete document.body.dataset.dropping);
    addEventListener("drop", (event) => {
      if (!carriesFiles(event)) return;
      event.preventDefault();
      delete document.body.dataset.dropping;
      if (event.dataTransfer.files.length) upload(event.dataTransfer.files);
    });
  };

  edyn.deleteUpload = async (dataset) => {
    if (!confirm("Delete this upload from the server? Every link to it will stop working.")) return;
    try {
      const response = await fetch(edyn.url(`datasets/${dataset}`), { method: "DELETE", headers: { "X-Edyn": "1" } });
      if (!response.ok) return refuse((await response.json()).error);
    } catch {
      return refuse(UNREACHABLE);
    }
    status(element("p", { className: "caption", textContent: "The upload is deleted." }));
    edyn.change({ dataset: null }, { newEntry: true });
  };
}
