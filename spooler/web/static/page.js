// Keep every page up to date, and make its buttons work.

import { ask, askForHtml, byId, complain, oneAtATime } from "./common.js";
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

export const refresh = oneAtATime(async () => {
  const fresh = await askForHtml(location.href).catch(() => null);
  if (!fresh) return;
  localise(fresh);
  const focused = document.activeElement;
  const row = focused.closest("li[id]")?.id;
  for (const part of fresh.querySelectorAll("[data-live]")) morph(byId(part.id), part);
  drawSheets();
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

async function post(url, body) {
  if (posting.has(url)) return;
  posting.add(url);
  await ask(url, { method: "POST", body: JSON.stringify(body) }).catch(complain);
  await refresh();
  posting.delete(url);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  // By the second click of a double click, another button may lie under the pointer.
  if (event.detail > 1 && button?.closest("[data-post]")) event.preventDefault();
  else if (button?.dataset.post) post(button.dataset.post, {});
});

document.addEventListener("submit", (event) => {
  const { post: url, within } = event.target.dataset;
  if (!url) return;
  event.preventDefault();
  const fields = Object.fromEntries(new FormData(event.target));
  post(url, within ? { [within]: fields } : fields);
});

document.addEventListener("visibilitychange", listen);
localise(document);
drawSheets();
listen();
