// Keep every page up to date, and make its buttons work.

import { ask, askForHtml, byId, complain, oneAtATime, sentence, tell } from "./common.js";
import { showSheets } from "./sheets.js";

function localise(root) {
  for (const time of root.querySelectorAll("time")) {
    const moment = new Date(time.dateTime);
    const exact = time.closest("[data-exact]");
    const today = !exact && moment.toDateString() === new Date().toDateString();
    const styles = { dateStyle: today ? undefined : "medium", timeStyle: exact ? "medium" : "short" };
    time.textContent = moment.toLocaleString([], styles);
  }
}

// Changes `old` in place, so that focus, selection and what was typed all stay.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.data = fresh.data;
    return;
  }
  // Sheets are drawn again only if the job's queue or options have changed.
  if (fresh.dataset.sheets && fresh.dataset.under === old.dataset.under) return;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const key = (node) => `${node.nodeName} ${node.id ?? ""}`;
  const unused = [...old.childNodes];
  const children = [...fresh.childNodes].map((child) => {
    const at = unused.findIndex((node) => key(node) === key(child));
    if (at < 0) return child;
    const [kept] = unused.splice(at, 1);
    morph(kept, child);
    return kept;
  });
  for (const node of unused) node.remove();
  children.forEach((child, at) => {
    if (old.childNodes[at] !== child) old.insertBefore(child, old.childNodes[at] ?? null);
  });
}

function drawSheets() {
  for (const place of document.querySelectorAll("[data-sheets]:empty")) {
    showSheets(place, (parameters) => askForHtml(`${place.dataset.sheets}&${new URLSearchParams(parameters)}`));
  }
}

const jobBoxes = () => [...document.querySelectorAll("[data-job]")];
const selectedJobs = () => jobBoxes().flatMap((box) => (box.checked ? [Number(box.dataset.job)] : []));

function showSelection() {
  if (!byId("bulk")) return;
  const count = selectedJobs().length;
  byId("select-all").checked = count === jobBoxes().length;
  byId("select-all").indeterminate = count > 0 && count < jobBoxes().length;
  byId("cancel-selected").disabled = !count;
}

export const refresh = oneAtATime(async () => {
  const fresh = await askForHtml(location.href).catch(() => null);
  if (!fresh) return;
  localise(fresh);
  const focused = document.activeElement;
  const row = focused.closest("li[id]")?.id;
  for (const part of fresh.querySelectorAll("[data-live]")) morph(byId(part.id), part);
  drawSheets();
  showSelection();
  document.dispatchEvent(new Event("refreshed"));
  if (document.activeElement !== focused) {
    const near = focused.isConnected ? focused : (byId(row)?.querySelector("a") ?? byId("main"));
    near.focus({ preventScroll: true });
  }
});

// A browser opens only six connections to one server, so a tab that nobody sees gives its own back.
let events;

function listen() {
  events?.close();
  if (document.hidden || !document.querySelector("[data-live]")) return;
  events = new EventSource("/page/events");
  events.onmessage = () => {
    byId("offline").hidden = true;
    refresh();
  };
  events.onerror = () => {
    events.close();
    // Leaving the page ends the stream too, which is no cause for alarm.
    setTimeout(() => {
      byId("offline").hidden = false;
      listen();
    }, 1500);
  };
}

// A second click must not print a second time.
const posting = new Set();

function tellCancelled({ cancelled, refused }) {
  const count = `Cancelled ${cancelled.length} ${cancelled.length === 1 ? "job" : "jobs"}.`;
  const causes = refused.slice(0, 3).map(({ error }) => sentence(error.message));
  const rest = refused.length > 3 ? [`${refused.length - 3} more were not cancelled.`] : [];
  tell([count, ...causes, ...rest].join(" "), refused.length > 0);
}

// The last argument is a button's data: a question to ask first, and what to say or where to go afterwards.
async function post(url, body, { method = "POST", confirm: question, done, then } = {}) {
  if (posting.has(url) || (question && !confirm(question))) return;
  posting.add(url);
  // On the page of a job with a PIN, one field serves all the buttons.
  if (byId("pin")?.value) body = { ...body, "job-password": byId("pin").value };
  try {
    const response = await ask(url, { method, body: JSON.stringify(body) });
    if (byId("pin")) byId("pin").value = "";
    if (then) return location.assign(then);
    if (done) tell(done);
    if (url === "/api/jobs/cancel") tellCancelled(await response.json());
  } catch (error) {
    complain(error);
  }
  await refresh();
  posting.delete(url);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  // By the second click of a double click, another button may lie under the pointer.
  if (event.detail > 1 && button?.closest("[data-post]")) event.preventDefault();
  else if (button?.dataset.post) post(button.dataset.post, {}, button.dataset);
  else if (button?.id === "cancel-selected") post("/api/jobs/cancel", { jobs: selectedJobs() });
});

document.addEventListener("submit", (event) => {
  const { post: url, within } = event.target.dataset;
  if (!url) return;
  event.preventDefault();
  const fields = Object.fromEntries(new FormData(event.target));
  post(url, within ? { [within]: fields } : fields, event.target.dataset);
});

document.addEventListener("visibilitychange", listen);
document.addEventListener("change", ({ target }) => {
  if (target.id === "select-all") for (const box of jobBoxes()) box.checked = target.checked;
  showSelection();
});
showSelection();
localise(document);
drawSheets();
listen();
