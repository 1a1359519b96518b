// The API key. It lasts as long as the browser's tab.

import { ask } from "./dialog.js";
import { h, note } from "./dom.js";

let question = null;

export const apiKey = () => sessionStorage.getItem("key");

/** Resolves to whether a key was given. Requests that are refused together share one question. */
export function askForKey() {
  if (question) return question;
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const reason = apiKey()
    ? "The service refused that key."
    : "This service needs a key. It is kept until this tab closes.";
  sessionStorage.removeItem("key");
  question = ask("Sign in", [note(reason), h("label.field", {}, "API key", input)], "Sign in", () => {
    const key = input.value.trim();
    if (!/^[ -~]+$/.test(key)) throw new Error("A key has only plain letters, digits and punctuation.");
    sessionStorage.setItem("key", key);
    document.getElementById("sign-out").hidden = false;
    return true;
  }).finally(() => (question = null));
  return question;
}

/** Forgets the key and everything that was typed or opened with it. */
export function signOut() {
  dispatchEvent(new Event("signout"));
  sessionStorage.clear();
  location.replace(location.pathname);
}
