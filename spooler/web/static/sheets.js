// Show a document's sheets, with more on request and one of them enlarged.

import { byId, complain, element, sentence, withCode } from "./common.js";

// `load(parameters)` gives the HTML of some sheets. Resolves to the error, if there is one.
export async function showSheets(place, load) {
  place.ariaBusy = "true";
  if (!place.firstChild) place.append(element("p", { className: "quiet" }, "Laying out the sheets…"));
  place.onclick = (event) => clicked(place, load, event.target.closest("button")).catch(complain);
  const latest = place.onclick;
  let error = null;
  const content = await load({}).catch((refusal) => {
    error = refusal;
    const words = place.dataset.sheets ? `No sheets can be shown: ${error.message}` : error.message;
    const advice = place.dataset.sheets || !error.advice ? [] : withCode(error.advice);
    const next = element("span", { className: "quiet" }, ...advice);
    return element("p", { className: "problem", role: "status" }, ...withCode(sentence(words)), next);
  });
  if (place.onclick === latest) {
    place.replaceChildren(content);
    place.ariaBusy = "false";
  }
  return error;
}

async function clicked(place, load, button) {
  if (!button || button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  try {
    if (button.dataset.side) {
      const picture = (await load({ first: button.dataset.side, large: "" })).querySelector("img");
      byId("zoom").lastElementChild.replaceChildren(picture);
      byId("zoom").showModal();
    } else {
      const more = await load({ first: button.dataset.more });
      if (!button.isConnected) return; // the options have changed meanwhile
      const sides = [...more.querySelectorAll("li")];
      place.querySelector("ol").append(...sides);
      button.replaceWith(more.querySelector("[data-more]") ?? "");
      sides[0]?.querySelector("button").focus();
    }
  } finally {
    button.ariaDisabled = null;
  }
}

byId("zoom").onclick = () => byId("zoom").close();
