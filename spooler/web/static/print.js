// Take files, preview them under the chosen options, and print them.

import { ask, askForHtml, byId, complain, element, oneAtATime, sentence, tell, withCode } from "./common.js";
import { refresh } from "./page.js";
import { showSheets } from "./sheets.js";

const LARGEST_PREVIEW = 200e6;
const TOO_LARGE = "This file is too large for a preview, but can be printed.";

let files = []; // each is { file, password, draft, problem }, where draft promises the address of its upload
let shown = null;
let fields = Promise.resolve(); // of the queue last chosen
let sending = false;

const controls = () => [...byId("options").querySelectorAll("[data-default]")];
const changedControls = () => controls().filter((control) => control.value !== control.dataset.default);

// Only what was changed is sent, so that a job which is moved takes its new queue's defaults.
function headersFor(entry, more = {}) {
  const options = new URLSearchParams({ "document-name": entry.file.name, ...more });
  for (const { name, value, dataset } of changedControls()) {
    if (dataset.digits) dataset.digits.split(" ").forEach((digit, at) => options.set(digit, value[at] ?? "0"));
    else options.set(name, (dataset.prefix ?? "") + value);
  }
  if (entry.password) options.set("document-password", entry.password);
  return { "Spooler-Options": options };
}

async function loadFields() {
  const queue = byId("queue").value;
  const fresh = await askForHtml(`/page/options?${new URLSearchParams({ queue })}`);
  if (queue !== byId("queue").value) return;
  const kept = new Map(changedControls().map((control) => [control.name, control.value]));
  const open = [...byId("options").querySelectorAll("details[open]")].map((group) => group.dataset.title);
  for (const group of fresh.querySelectorAll("details")) group.open = open.includes(group.dataset.title);
  byId("options").replaceChildren(fresh);
  for (const control of controls().filter(({ name }) => kept.has(name))) {
    const value = kept.get(control.name);
    if (!control.options || [...control.options].some((option) => option.value === value)) control.value = value;
  }
  countChanges();
}

// A folded group says how many of its options are changed.
function countChanges() {
  for (const group of byId("options").querySelectorAll("details")) {
    const count = changedControls().filter((control) => group.contains(control)).length;
    group.querySelector(".changed").textContent = count ? `${count} changed` : "";
  }
}

// The queue's card is kept up to date, so the warning is taken from there.
function warnOfQueue() {
  const name = byId("queue").value;
  const card = document.querySelector(`.queues [id="queue-${CSS.escape(name)}"]`);
  const halted = card?.dataset.halted;
  const why = halted ? card.querySelector(".why").cloneNode(true).childNodes : [];
  const heading = element("strong", {}, `${name} is ${halted}, so nothing prints for now. `);
  const fresh = element("span", {}, ...(halted ? [heading, ...why] : []));
  if (!fresh.isEqualNode(byId("halted").firstChild)) byId("halted").replaceChildren(fresh);
  byId("halted").hidden = !halted;
}

function chooseQueue() {
  warnOfQueue();
  fields = loadFields();
  fields.then(preview, complain);
}

async function sheetsOf(entry, parameters, uploaded = entry.draft) {
  if (entry.file.size > LARGEST_PREVIEW) return element("p", { className: "empty" }, TOO_LARGE);
  entry.draft ??= ask("/page/drafts", { method: "POST", body: entry.file })
    .then((response) => response.json())
    .then(({ url }) => url);
  const url = await entry.draft.catch((error) => {
    entry.draft = null;
    throw error;
  });
  const headers = headersFor(entry, { queue: byId("queue").value });
  return askForHtml(`${url}?${new URLSearchParams(parameters)}`, { headers }).catch((error) => {
    if (error.cause !== "NotFoundError" || !uploaded) throw error;
    entry.draft = null; // the daemon has let it go
    return sheetsOf(entry, parameters, null);
  });
}

const preview = oneAtATime(async () => {
  const entry = shown;
  if (!entry) return;
  const error = await showSheets(byId("preview"), (parameters) => sheetsOf(entry, parameters));
  if (entry === shown) byId("locked").hidden = error?.cause !== "PasswordError" && !entry.password;
  noteProblem(entry, error);
  checkOthers();
});

const settingsOf = (entry) => String(headersFor(entry, { queue: byId("queue").value })["Spooler-Options"]);

// Lays out the files that are not shown, one by one, so that each can show its problem in the list.
const checkOthers = oneAtATime(async () => {
  for (const entry of [...files]) {
    if (entry === shown || !files.includes(entry) || sending || entry.checked === settingsOf(entry)) continue;
    const settings = settingsOf(entry);
    const error = await sheetsOf(entry, { check: "" }).then(() => null, (refusal) => refusal);
    if (settings !== settingsOf(entry)) continue;
    noteProblem(entry, error);
    entry.checked = error ? null : settings;
  }
});

function noteProblem(entry, error) {
  entry.problem = error ? sentence(error.message) : "";
  entry.checked = null;
  byId("chosen").children[files.indexOf(entry)]?.lastChild.replaceWith(problemOf(entry));
}

const problemOf = ({ problem }) =>
  element("p", { className: "problem small", hidden: !problem || files.length < 2 }, ...withCode(problem));

function show(entry) {
  if (entry !== shown) byId("preview").replaceChildren();
  shown = entry;
  byId("compose").hidden = !entry;
  byId("password").value = entry?.password ?? "";
  byId("print").textContent = files.length > 1 ? `Print ${files.length} files` : "Print";
  byId("chosen").replaceChildren(...files.map(row));
}

function row(entry, at) {
  const { name } = entry.file;
  const select = () => {
    show(entry);
    byId("chosen").children[at].firstChild.focus();
    preview();
  };
  const drop = () => {
    remove([entry]);
    preview();
  };
  return element(
    "li",
    {},
    element("button", { type: "button", ariaPressed: String(entry === shown), onclick: select }, name),
    element("button", { type: "button", className: "plain", ariaLabel: `Remove ${name}`, onclick: drop }, "×"),
    problemOf(entry),
  );
}

function add(chosen) {
  if (!chosen.length) return;
  const entries = [...chosen].map((file) => ({ file, password: "", draft: null, problem: "" }));
  files.push(...entries);
  show(entries[0]);
  byId("queue").focus();
  chooseQueue();
}

function remove(entries) {
  for (const { draft } of entries) draft?.then((url) => fetch(url, { method: "DELETE" })).catch(() => {});
  files = files.filter((entry) => !entries.includes(entry));
  show(files.includes(shown) ? shown : (files[0] ?? null));
  if (files.length) return;
  // Fifty copies must not carry over to the next file.
  byId("options").replaceChildren();
  byId("new-pin").value = "";
  byId("files").focus();
}

// Each file becomes a job. One that is refused stays in the list.
async function send(held) {
  if (sending || !byId("ticket").reportValidity()) return;
  sending = true;
  const queue = byId("queue").value;
  const failures = [];
  try {
    await fields;
    const more = held ? { "job-hold-until": "indefinite" } : {};
    const pin = byId("new-pin").value;
    if (pin) more["job-password"] = pin;
    const requests = files.map((entry) => [entry, { method: "POST", body: entry.file, headers: headersFor(entry, more) }]);
    const sent = [];
    byId("ticket").inert = true;
    for (const [entry, request] of requests) {
      byId("print").textContent = "Sending…";
      await ask(`/api/queues/${encodeURIComponent(queue)}/jobs`, request).then(
        () => sent.push(entry),
        (error) => failures.push(`${entry.file.name}: ${sentence(error.message)}`),
      );
    }
    byId("ticket").inert = false;
    remove(sent);
    const what = sent.length === 1 ? sent[0].file.name : `${sent.length} files`;
    tell(failures.join(" ") || `Sent ${what} to ${queue}${held || pin ? ", on hold" : ""}.`, failures.length > 0);
    localStorage.setItem("queue", queue);
  } catch (error) {
    complain(error);
  }
  sending = false;
  refresh();
  preview();
}

let typing;

byId("ticket").oninput = ({ target }) => {
  if (target.id === "queue") return chooseQueue();
  if (target.id === "user") {
    document.cookie = `spooler-user=${encodeURIComponent(target.value.trim())}; max-age=31536000; path=/; samesite=lax`;
    return;
  }
  if (target.id === "password") shown.password = target.value;
  // HP's printers ignore a PIN, and print at once, unless their switch for it is on.
  const lock = target.dataset.digits && controls().find(({ name }) => name.endsWith("PinPrnt"));
  if (lock) lock.value = target.value ? "True" : lock.dataset.default;
  countChanges();
  clearTimeout(typing);
  typing = setTimeout(preview, target.options ? 0 : 350);
};
byId("ticket").onsubmit = (event) => event.preventDefault(); // Enter in a field must not use paper
// A browser cannot point at a wrong field in a folded group.
byId("ticket").addEventListener(
  "invalid",
  ({ target }) => {
    for (const group of byId("options").querySelectorAll("details")) if (group.contains(target)) group.open = true;
  },
  true,
);
document.addEventListener("refreshed", warnOfQueue);
byId("print").onclick = () => send(false);
byId("print-later").onclick = () => send(true);
byId("discard").onclick = () => remove(files);
function takeChosen() {
  add(byId("files").files);
  byId("files").value = "";
}
byId("files").onchange = takeChosen;

document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  byId("drop").classList.add("over");
};
document.ondragleave = () => byId("drop").classList.remove("over");
document.ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  byId("drop").classList.remove("over");
  add(event.dataTransfer.files);
};

const offered = [...byId("queue").options].map((option) => option.value);
const wanted = [decodeURIComponent(location.hash.replace("#queue-", "")), localStorage.getItem("queue")];
byId("queue").value = wanted.find((name) => offered.includes(name)) ?? offered[0];
if (byId("files").files.length) takeChosen(); // which happened before this script was loaded
