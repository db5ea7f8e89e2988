// From a file to a result: inspect it, run a job, watch it, and show its view.

import { Refusal, call, curlCommand, get, upload } from "./api.js";
import { EXAMPLES } from "./examples.js";
import { clearErrors, entered, sentenceCase, showError } from "./fields.js";
import { form, readOptions, showReadOptions, showSettings, spec, task } from "./form.js";
import { element, renderView } from "./view.js";

const MOST_MISSED_POLLS = 20;
const part = (id) => document.getElementById(id);
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

let file;
let catalogue;
let shownJob;
/** What the page is waiting for: `stop` aborts its calls, and `job` is set once the server has one. */
let activity;

// Five megabytes that only a result needs, so the form does not wait for them.
const plotly = new Promise((loaded) =>
  document.head.append(element("script", { src: "page/plotly.min.js", onload: loaded, onerror: loaded })),
);

function say(message) {
  part("message").textContent = message;
  part("message").hidden = !message;
}

function showProgress(stage, fraction) {
  if (part("stage").textContent !== stage) part("stage").textContent = stage;
  if (fraction) part("meter").value = fraction;
  else part("meter").removeAttribute("value");
}

function setBusy(busy) {
  part("progress").hidden = !busy;
  part("run").setAttribute("aria-disabled", busy);
  part("view").classList.toggle("stale", busy);
  part("downloads").hidden = busy || !shownJob;
}

function stopActivity() {
  activity?.stop.abort();
  // A job that has just ended cannot be cancelled, and need not be.
  if (activity?.job) call(`v1/jobs/${activity.job}/cancel`, { method: "POST" }).catch(() => {});
}

/** Do one thing at a time, with progress shown, and a refusal put beside its field or else at `fallback`. */
async function attempt(stage, fallback, work) {
  stopActivity();
  const own = (activity = { stop: new AbortController() });
  clearErrors(form);
  say("");
  showProgress(stage);
  setBusy(true);
  try {
    await work(own.stop.signal, own);
  } catch (error) {
    if (error instanceof Refusal) showError(form, error.field ?? fallback, error.message);
    else if (error.name !== "AbortError") throw error;
  } finally {
    if (activity === own) {
      activity = null;
      setBusy(false);
    }
  }
}

async function loadCatalogue() {
  catalogue ??= { ...(await get("v1/models")), ...(await get("v1/algorithms")) };
  return catalogue;
}

function rememberJob(id) {
  history.replaceState(null, "", id ? `#job=${id}` : location.pathname);
}

function previewOf(table) {
  const roleOf = new Map(Object.entries(table.roles).map(([role, name]) => [name, role.replace("_", " ")]));
  const figure = (value) => (value === null ? "" : String(Number(value.toPrecision(5))));
  const heads = (labels, numeric) => labels.map((label) => ({ label, numeric }));
  const columns = {
    kind: "table",
    columns: [...heads(["Column", "Detected as", "Unit"], false), ...heads(["Missing", "Lowest", "Mean", "Highest"], true)],
    rows: table.columns.map(({ name, unit, missing, minimum, mean, maximum }) =>
      [name, roleOf.get(name) ?? "", unit ?? "", missing.toLocaleString("en"), ...[minimum, mean, maximum].map(figure)]),
  };
  const rows = {
    kind: "table",
    columns: table.columns.map(({ name, kind }) => ({ label: name, numeric: kind !== "text" })),
    rows: table.preview.map((row) => row.map((cell) => cell ?? "")),
  };
  const warnings = table.warnings.length ? [{ kind: "warnings", items: table.warnings.map(({ message }) => message) }] : [];
  const layout = Object.entries(table.layout).filter(([, value]) => value !== null);
  return {
    title: file.name,
    subtitle: "Check the detected columns, then run.",
    sections: [{ blocks: [...warnings, columns] }, { title: "The first rows", blocks: [rows] }],
    footer: layout.map(([name, value]) => `${sentenceCase(name)} ${JSON.stringify(value)}`).join(" · "),
  };
}

async function inspect(signal) {
  showSettings(null);
  shownJob = null;
  rememberJob(null);
  part("view").hidden = true;
  part("file-name").textContent = file.name;
  part("file-facts").textContent = "Choose or drop another file";
  const listed = await loadCatalogue();
  const table = await upload("v1/inspect", file, readOptions(), signal);
  part("file-facts").textContent = `${table.rows.toLocaleString("en")} rows, ${table.columns.length} columns`;
  showSettings(table, listed);
  showCurl();
  part("view").hidden = false;
  await renderView(part("view"), previewOf(table), 2);
}

function openFile(source, entries = {}) {
  return attempt("Reading the file", "data", async (signal) => {
    file = await source(signal);
    entered.clear();
    Object.entries(entries).forEach(([key, value]) => entered.set(key, value));
    showReadOptions();
    await inspect(signal);
  });
}

function openOwnFile(chosen) {
  part("example").value = "";
  if (chosen) openFile(() => chosen);
}

async function waitFor(id, signal) {
  for (let polls = 0, missed = 0; ; polls++) {
    try {
      const job = await get(`v1/jobs/${id}`, signal);
      if (!["queued", "running"].includes(job.status)) return job;
      showProgress(sentenceCase(job.stage ?? job.status), job.progress);
      missed = 0;
    } catch (error) {
      // A job outlives a restart of the server.
      if (error.code !== "unreachable" || ++missed > MOST_MISSED_POLLS) throw error;
      showProgress("Waiting for the server");
    }
    await pause(missed ? 1500 : Math.min(100 + 25 * polls, 600));
  }
}

async function follow(id, signal, own) {
  rememberJob((own.job = id));
  const job = await waitFor(id, signal);
  own.job = null;
  if (job.status === "cancelled") return say("Cancelled.");
  if (job.status === "failed") throw new Refusal(job.error);
  showProgress("Drawing", 1);
  const [view] = await Promise.all([get(`v1/jobs/${id}/view`, signal), plotly]);
  shownJob = job;
  setBusy(false);
  const drawn = renderView(part("view"), view, 2);
  part("view").querySelector(".view-title").focus({ preventScroll: true });
  bringIntoView(part("downloads"));
  await drawn;
}

function bringIntoView(node) {
  const { top } = node.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) node.scrollIntoView();
}

function run(event) {
  event.preventDefault();
  if (activity || part("run").hidden) return;
  attempt("Uploading", "", async (signal, own) => {
    const request = { ...spec(), task: task() };
    bringIntoView(part("progress"));
    await follow((await upload("v1/jobs", file, request, signal)).id, signal, own);
  });
}

function cancel() {
  stopActivity();
  activity = null;
  setBusy(false);
  rememberJob(shownJob?.id);
  say("Cancelled.");
  part(part("run").hidden ? "file" : "run").focus({ preventScroll: true });
}

async function download({ product, suffix }) {
  const name = `${(shownJob.filename ?? "swarmfit").replace(/\.[^.]*$/, "")}-${shownJob.task}.${suffix}`;
  try {
    const content = await (await call(`v1/jobs/${shownJob.id}/${product}`)).blob();
    const href = URL.createObjectURL(content.slice(0, content.size, "application/octet-stream"));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    say(error.message);
  }
}

function showCurl() {
  if (part("settings").hidden) return;
  part("copy").textContent = "Copy";
  try {
    part("curl").textContent = curlCommand(task(), file.name, spec());
  } catch (error) {
    part("curl").textContent = error.message;
  }
}

async function copyCurl() {
  getSelection().selectAllChildren(part("curl"));
  // The clipboard is closed to a page on plain HTTP from another machine.
  const copied = await navigator.clipboard?.writeText(part("curl").textContent).then(() => true, () => false);
  part("copy").textContent = copied ? "Copied" : "Selected: now press Ctrl+C";
}

part("example").append(...EXAMPLES.map(({ title }, place) => element("option", { value: place }, title)));
part("example").addEventListener("change", ({ target }) => {
  const example = EXAMPLES[target.value];
  if (!example) return;
  form.elements.task.value = example.task;
  const fetched = async (signal) => new File([await (await call(`page/${example.file}`, { signal })).blob()], example.file);
  openFile(fetched, example.entries);
});
part("file").addEventListener("change", ({ target }) => {
  openOwnFile(target.files[0]);
  target.value = ""; // so that the same file can be chosen again once it is mended
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") openOwnFile(event.dataTransfer.files[0]);
  });
}
part("read-options").addEventListener("change", () => attempt("Reading the file", "data", inspect));
form.addEventListener("submit", run);
form.addEventListener("input", showCurl);
form.addEventListener("change", showCurl);
part("cancel").addEventListener("click", cancel);
part("copy").addEventListener("click", copyCurl);
for (const button of part("downloads").querySelectorAll("button")) {
  button.addEventListener("click", () => download(button.dataset));
}

const remembered = location.hash.match(/^#job=(\w+)$/)?.[1];
attempt("Connecting", "", async (signal, own) => {
  await loadCatalogue();
  if (remembered) await follow(remembered, signal, own);
});
