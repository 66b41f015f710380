// The page that adds a printer: choose one, name it and set its defaults, then print the test page.

import { ask, byId, element, sentence } from "./common.js";

const details = byId("details");
let printer; // the address and model that are being added
let queue; // the path of the new queue in the API

async function call(method, url, body) {
  const headers = { "Content-Type": "application/json" };
  return (await ask(url, { method, headers, body: body && JSON.stringify(body) })).json();
}

// Shows a message, in which text between backticks is a command.
function report(tone, text, ...more) {
  const parts = text.split("`").map((part, place) => (place % 2 ? element("code", {}, part) : part));
  byId("outcome").replaceChildren(element("p", { className: `note ${tone}` }, ...parts, ...more));
  byId("outcome").scrollIntoView({ block: "nearest" });
}

const explain = (error) => `${sentence(error.message)} ${error.advice ?? ""}`;

function show(step) {
  for (const id of ["choose", "details", "done"]) byId(id).hidden = id !== step;
  if (byId("added")) byId("added").hidden = step !== "choose";
}

let working = false;

// Runs one step at a time, so that a second click neither adds nor prints twice.
async function step(waiting, work) {
  if (working) return;
  working = true;
  report("busy", waiting);
  try {
    await work();
  } catch (error) {
    report("bad", explain(error));
  } finally {
    working = false;
  }
}

function row(found) {
  const facts = [found.model, found.location, found.queue && `already the queue ${found.queue}`];
  const lines = [facts.filter(Boolean).join(" · "), found.uri];
  const onclick = () => probe({ uri: found.uri }, found.location);
  return element(
    "li",
    {},
    element("div", {}, element("strong", {}, found.name), ...lines.map((line) => element("p", { className: "quiet" }, line))),
    element("button", { onclick, ariaLabel: `Choose ${found.name}` }, "Choose"),
  );
}

async function search() {
  const say = (text) => byId("found").replaceChildren(element("li", { className: "empty" }, text));
  say("Searching…");
  try {
    const { printers } = await call("GET", "/api/printers");
    if (printers.length) byId("found").replaceChildren(...printers.map(row));
    else say("No printer announces itself on this network. Enter its address below.");
  } catch (error) {
    say(explain(error));
  }
}

function field({ name, label, choices }) {
  const options = [["", "As the printer has it"], ...choices].map(([value, text]) => element("option", { value }, text));
  return element("label", {}, label, element("select", { name }, ...options));
}

function probe(chosen, location = "") {
  byId("address").elements.uri.value = chosen.uri; // so that a model can be added if the printer names none
  return step("Asking the printer what it is…", async () => {
    const plan = await call("POST", "/api/printers/probe", chosen);
    printer = chosen;
    byId("model").textContent = plan.model || "Printer";
    byId("explanation").textContent = [`${plan.printer}.`, plan.explanation, ...plan.warnings].join(" ");
    byId("defaults").replaceChildren(...plan.options.map(field));
    details.elements.name.value = plan.name;
    details.elements.location.value = plan.location || location;
    byId("outcome").replaceChildren();
    show("details");
    details.elements.name.select();
  });
}

byId("address").onsubmit = (event) => {
  event.preventDefault();
  probe(Object.fromEntries(new FormData(event.target)));
};

details.onsubmit = (event) => {
  event.preventDefault();
  const { name, location, shared, ...defaults } = Object.fromEntries(new FormData(details));
  const options = Object.fromEntries(Object.entries(defaults).filter(([, value]) => value));
  step("Adding the printer…", async () => {
    const body = { ...printer, name: name.trim(), location, shared: Boolean(shared), options };
    const added = await call("POST", "/api/queues", body);
    const heading = byId("done").querySelector("h2");
    queue = `/api/queues/${encodeURIComponent(added.name)}`;
    heading.textContent = `The queue ${added.name} is added`;
    byId("done").querySelector("a").href = `/printers/${encodeURIComponent(added.name)}`;
    byId("outcome").replaceChildren();
    show("done");
    heading.focus();
  });
};

byId("test").onclick = () =>
  step("Sending the test page…", async () => {
    const job = await call("POST", `${queue}/test-page`);
    report("good", "The test page is on its way. ", element("a", { href: `/jobs/${job.id}` }, `Follow job ${job.id}`));
  });

for (const button of document.querySelectorAll("[data-remove]")) {
  const name = button.dataset.remove;
  button.onclick = () =>
    confirm(`Remove the queue ${name}?`) &&
    step("Removing the queue…", async () => {
      const { waiting } = await call("DELETE", `/api/queues/${encodeURIComponent(name)}`);
      button.closest("li").remove();
      if (!byId("added").querySelector("li")) byId("added").remove();
      report("good", `The queue ${name} is removed.${waiting ? " Its jobs wait until you move or cancel them." : ""}`);
    });
}

byId("back").onclick = () => show("choose");
byId("search").onclick = search;
search();
