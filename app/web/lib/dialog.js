// Modal questions, on the browser's own dialog element.

import { button, fill, h } from "./dom.js";

export const refusals = (errors) =>
  errors.map(({ path, message }) => h("li", {}, path && h("b", {}, `${path}: `), message));

/**
 * Resolves to what `accept` returns, or to undefined if dismissed. If it throws, the dialog stays and says why.
 * `action` is the text of the button that accepts, or that button.
 */
export function ask(title, body, action, accept) {
  const { promise, resolve } = Promise.withResolvers();
  const refusal = h("ul.refusal", { role: "alert" });
  const confirm = typeof action === "string" ? h("button.primary", {}, action) : action;

  async function onsubmit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      resolve(await accept());
      dialog.close();
    } catch (error) {
      fill(refusal, refusals(error.errors ?? [error]));
    }
    confirm.disabled = false;
  }

  function onclose() {
    dialog.remove();
    resolve(undefined);
  }

  const footer = h(
    "footer",
    {},
    button("Cancel", () => dialog.close()),
    confirm,
  );
  const dialog = h(
    "dialog",
    { "aria-label": title, onclose },
    h("form", { onsubmit, oninput: () => fill(refusal) }, h("h2", {}, title), body, refusal, footer),
  );
  document.body.append(dialog);
  dialog.showModal();
  return promise;
}

/** Asks for a name that is not among `taken`. */
export function askName(title, label, taken, value = "") {
  const input = h("input", { value, required: true, spellcheck: "false" });
  return ask(title, h("label.field", {}, label, input), "OK", () => {
    const name = input.value.trim();
    if (!name) throw new Error("Type a name.");
    if (name !== value && taken.includes(name)) throw new Error(`There is already a ${name}.`);
    return name;
  });
}
