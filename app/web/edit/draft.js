// The job being prepared: a market, netting sets and settings. It lasts as long as the browser's tab.

import { get } from "../lib/api.js";
import { button } from "../lib/dom.js";
import { clearToast, toast } from "../lib/toast.js";
import { Form } from "./form.js";

export const example = () => get("desk/example.json");

export const draft = new Form(JSON.parse(sessionStorage.getItem("draft")) ?? (await example()));
/** The book that it was read from, if any: see book/tables.js. */
draft.origin = JSON.parse(sessionStorage.getItem("draft") && sessionStorage.getItem("origin"));

/** Makes a change that adds or removes cells. With a `summary`, it can be undone until the next edit. */
export function reshape(change, summary) {
  const [before, origin] = summary ? structuredClone([draft.data, draft.origin]) : [];
  draft.reshape(change);
  if (summary)
    toast(
      summary,
      button("Undo", () => replaceDraft(before, null, origin)),
    );
}

export const replaceDraft = (data, summary, origin = null) =>
  reshape(() => Object.assign(draft, { data, origin }), summary);

let unsaved = false;

function save() {
  try {
    if (!unsaved) return;
    sessionStorage.setItem("draft", JSON.stringify(draft.data));
    sessionStorage.setItem("origin", JSON.stringify(draft.origin));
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
