// One line about what just happened, at the foot of the page.

import { button, fill, h } from "./dom.js";

const element = document.getElementById("toast");

export function toast(text, action) {
  fill(element, h("span", {}, text), action, button("×", clearToast, { "aria-label": "Dismiss" }));
}

export const clearToast = () => fill(element);

/** Awaits `work(item)` for each item in turn, showing how far it has come. Resolves to their answers. */
export async function inTurn(text, items, work) {
  const answers = [];
  try {
    for (const item of items) {
      toast(text, h("progress", { max: items.length, value: answers.length, "aria-label": text }));
      answers.push(await work(item));
    }
    return answers;
  } finally {
    clearToast();
  }
}
