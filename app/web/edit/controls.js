// Inputs bound to a path in a form. A field is `{path, label, unit | options, required?, fallback?, hint?, help?}`.

import { h, select } from "../lib/dom.js";
import { unread, unreadable } from "./form.js";

export const heading = ({ label, unit }) => (unit?.symbol ? `${label} (${unit.symbol})` : label);

export function control(form, path, field, label) {
  const attributes = { "data-path": path.join("."), "aria-label": label };

  function store(value) {
    form.set(path, value);
    // An optional group, such as `funding`, goes with the last of its fields.
    for (let up = 1; up < (field.path?.length ?? 0) && !field.required; up++) {
      const group = path.slice(0, -up);
      if (JSON.stringify(form.get(group)) === "{}") form.set(group, undefined);
    }
  }

  return field.options
    ? choice(form.get(path), store, field, attributes)
    : input(form, path, store, field, attributes);
}

/** Labelled inputs for the fields of the object at `base`. Their help is a tooltip, unless `explained`. */
export function fieldSet(form, base, fields, { explained = false } = {}) {
  function labelled(field) {
    const element = control(form, [...base, ...field.path], field, heading(field));
    return h(
      "label.field",
      { title: !explained && field.help },
      heading(field),
      element,
      explained && h("small", {}, field.help),
    );
  }
  return h("div.fields", { "data-path": base.join(".") }, fields.map(labelled));
}

function input(form, path, store, { unit, fallback, hint, required }, attributes) {
  const show = (value) =>
    value === undefined ? "" : value === null ? (unit.nullText ?? "") : (value.$typed ?? unit.show(value));

  function oninput() {
    const text = element.value.trim();
    try {
      store(text ? unit.read(text) : undefined);
    } catch (error) {
      store(unread(text, error.message));
    }
  }

  function onchange() {
    element.value = show(form.get(path));
    const faults = unreadable(form.get(path), path);
    if (faults.length)
      form.report([...form.errors.filter((error) => error.path !== faults[0].path), ...faults]);
  }

  const element = h("input", {
    ...attributes,
    value: show(form.get(path)),
    placeholder: hint ?? show(fallback),
    class: unit.numeric && "numeric",
    "aria-required": required && "true",
    autocomplete: "off",
    spellcheck: "false",
    oninput,
    onchange,
  });
  return element;
}

function choice(given, store, { options, fallback, required }, attributes) {
  const value = given ?? fallback;
  const blank = fallback === undefined && (!required || value === undefined) ? [[undefined, ""]] : [];
  // A loaded value that is not on offer is still shown, so that its error makes sense.
  const stray =
    value !== undefined && !options.some(([option]) => option === value) ? [[value, String(value)]] : [];
  return select([...blank, ...stray, ...options], value, store, attributes);
}
