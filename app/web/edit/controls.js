// Inputs bound to a path in a form. A field is `{path, label, unit | options, required?, fallback?, hint?, help?}`.
// One with `groups` chooses which of them its object has, and one with a `depth` lies so deep in such a group.
// A `usual` one is optional, but is always on show.

import { h, select } from "../lib/dom.js";
import { unread, unreadable } from "./form.js";

export const heading = ({ label, unit }) => (unit?.symbol ? `${label} (${unit.symbol})` : label);

/** False in a group that was not chosen, such as the fixed rate of a floating leg. */
export const applies = (form, path, { depth }) => !depth || Boolean(form.get(path.slice(0, -depth)));

export function control(form, path, field, label) {
  if (!applies(form, path, field)) return h("span");
  const attributes = { "data-path": path.join("."), "aria-label": label };
  if (field.groups) return groupChoice(form, path.slice(0, -1), field, attributes);

  function store(value) {
    form.set(path, value);
    // An optional group, such as `funding`, goes with the last of its fields.
    for (let up = 1; up < (field.depth ?? field.path?.length ?? 0) && !field.required; up++) {
      const group = path.slice(0, -up);
      if (JSON.stringify(form.get(group)) === "{}") form.set(group, undefined);
    }
  }

  // A drop-down with a default has no blank, and would keep its group for ever.
  const pick = (value) => store(value === field.fallback && field.path?.length > 1 ? undefined : value);
  return field.options
    ? choice(form.get(path), pick, field, attributes)
    : input(form, path, store, field, attributes);
}

function groupChoice(form, parent, { groups, ...field }, attributes) {
  const given = (name) => form.get([...parent, name]);
  const pick = (chosen) =>
    form.reshape(() => {
      for (const name of groups)
        form.set([...parent, name], name === chosen ? (given(name) ?? {}) : undefined);
    });
  return choice(groups.find(given), pick, field, attributes);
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
    placeholder: hint ?? unit.hint ?? show(fallback),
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
