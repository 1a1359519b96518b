// The job being prepared: a market, netting sets and settings. It lasts as long as the browser's tab.

import { get } from "../lib/api.js";
import { button } from "../lib/dom.js";
import { clearToast, toast } from "../lib/toast.js";
import { Form } from "./form.js";

export const example = () => get("desk/example.json");

export const draft = new Form(JSON.parse(sessionStorage.getItem("draft")) ?? (await example()));

/** Makes a change that adds or removes cells. With a `summary`, it can be undone until the next edit. */
export function reshape(change, summary) {
  const before = summary && structuredClone(draft.data);
  draft.reshape(change);
  if (summary)
    toast(
      summary,
      button("Undo", () => replaceDraft(before)),
    );
}

export const replaceDraft = (data, summary) => reshape(() => (draft.data = data), summary);

let unsaved = false;

function save() {
  try {
    if (unsaved) sessionStorage.setItem("draft", JSON.stringify(draft.data));
    unsaved = false;
  } catch {
    sessionStorage.removeItem("draft");
  }
}

draft.on("edit", () => {
  unsaved = true;
  clearToast();
});
addEventListener("signout", () => (unsaved = false));
document.addEventListener("visibilitychange", save);
addEventListener("beforeunload", (event) => {
  save();
  // The book is too large for the browser's storage, so the browser asks before it is lost.
  if (unsaved) event.preventDefault();
});
