// One line about what just happened, at the foot of the page.

import { button, fill, h } from "./dom.js";

const element = document.getElementById("toast");

export function toast(text, action) {
  fill(element, h("span", {}, text), action, button("×", clearToast, { "aria-label": "Dismiss" }));
}

export const clearToast = () => fill(element);
