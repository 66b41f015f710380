// What the scripts share: asking the daemon, and telling the reader.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const UNREACHABLE = { message: "The daemon does not answer.", advice: "Check that it runs, then try again." };

// Rejects with the API's error object, whoever refused.
export async function ask(url, request) {
  const response = await fetch(url, request).catch(() => Promise.reject(UNREACHABLE));
  if (response.ok) return response;
  const json = response.headers.get("Content-Type")?.includes("json");
  throw json ? (await response.json()).error : { message: await response.text() };
}

// Only for the daemon's own HTML, in which every value is escaped.
export async function askForHtml(url, request) {
  const template = element("template", { innerHTML: await (await ask(url, request)).text() });
  return template.content;
}

export function sentence(text) {
  const first = /^(the|a|an|no|there|this|it|job|too) /.test(text) ? text[0].toUpperCase() : text[0];
  return `${first}${text.trim().slice(1)}`.replace(/(?<![.?!])$/, ".");
}

// A message marks commands and keys with backticks. Returns its parts as nodes.
export const withCode = (text) => text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? element("code", {}, part) : part));

let fading;

// A failure stays until it is dismissed.
export function tell(text, failed = false) {
  const toast = byId("toast");
  const close = element("button", { className: "plain", onclick: () => toast.replaceChildren() }, "Dismiss");
  toast.replaceChildren(element("p", { className: `note ${failed ? "bad" : "good"}` }, element("span", {}, ...withCode(text)), close));
  clearTimeout(fading);
  if (!failed) fading = setTimeout(close.onclick, 6000);
}

export const complain = (error) => tell(sentence(error.message), true);

// Runs `work` one call at a time. Calls made meanwhile become one more run.
export function oneAtATime(work) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
