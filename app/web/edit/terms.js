// The fields of a ticket: a trade's own and each leg's, with those that few trades need folded away.

import { button, h } from "../lib/dom.js";
import { applies, fieldSet } from "./controls.js";
import { addLeg, legsOf } from "./legs.js";
import { inMarket, LEG_FIELDS, PRODUCTS } from "./schema.js";

const STRUCTURE =
  /steps|compounding|gearing|floor|cap$|first_rate|lookback|observation|lockout|cancellation|fees|break_date/;

/** `unfolded` holds the keys of the open folds, so that they outlast a redraw. */
export function terms(form, base, market, unfolded) {
  function section(path, fields) {
    const all = inMarket(market, fields).filter((field) => applies(form, [...path, ...field.path], field));
    const isMain = (field) =>
      field.required || field.usual || form.get([...path, ...field.path]) !== undefined;
    const isStructure = (field) => STRUCTURE.test(field.path.join("."));
    const rest = all.filter((field) => !isMain(field));
    return [
      fieldSet(form, path, all.filter(isMain)),
      fold(
        "More fields",
        path,
        rest.filter((field) => !isStructure(field)),
      ),
      fold("Structure", path, rest.filter(isStructure)),
    ];
  }

  function fold(title, path, fields) {
    if (!fields.length) return null;
    const key = `${path} ${title}`;
    const cells = fieldSet(form, path, fields);
    delete cells.dataset.path;
    const ontoggle = ({ target }) => (target.open ? unfolded.add(key) : unfolded.delete(key));
    return h("details", { open: unfolded.has(key), ontoggle }, h("summary", {}, title), cells);
  }

  function leg(path, index) {
    const name = `Leg ${index + 1}`;
    const remove = button("Remove", () => form.reshape(() => form.remove(path)), {
      "aria-label": `Remove ${name}`,
    });
    const header = h("header", {}, h("h3", {}, name), remove);
    return h("section.leg", { "aria-label": name }, header, section(path, LEG_FIELDS));
  }

  const { type } = form.get(base);
  const own = PRODUCTS.get(type)
    .filter(({ path }) => path[0] !== "id")
    .map((field) => form.adapt(field));
  const legs = type === "multi_leg_swap" && [
    legsOf(form, base).map(leg),
    h(
      "div.leg",
      { "data-path": [...base, "legs"].join(".") },
      h(
        "header",
        {},
        button("Add leg", () => addLeg(form, base)),
      ),
    ),
  ];
  return [section(base, own), legs];
}
