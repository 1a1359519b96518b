// The table of a netting set's trades of one product, and that of their legs.

import { button, card, checkbox, h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { applies } from "./controls.js";
import { draft, reshape } from "./draft.js";
import { isWithin } from "./form.js";
import { fieldColumn, grid, REMOVE_COLUMN } from "./grid.js";
import { addLeg, legsOf } from "./legs.js";
import { inMarket, LEG_FIELDS, pick, PRODUCTS, schemaAt } from "./schema.js";

/** The tables that show every field, not only those in use. */
const widened = new Set();

export function tradeCards(type, rows) {
  const name = `${words(type)} trades`;
  const fields = PRODUCTS.get(type) ?? pick(schemaAt("netting_sets", 0), "id");
  if (type !== "multi_leg_swap") return fieldCard(name, fields, rows);
  const legs = rows.flatMap((trade) =>
    legsOf(draft, trade.path).map((path, index) => ({ path, name: `${trade.name} leg ${index + 1}` })),
  );
  return [
    fieldCard(name, fields, rows, { after: [{ label: "Legs", cell: legCount }] }),
    fieldCard("Legs", LEG_FIELDS, legs, {
      before: [{ label: "Leg", cell: (leg) => h("span", {}, leg.name) }],
    }),
  ];
}

function legCount({ path, name }) {
  const add = button("Add leg", () => addLeg(draft, path), { "aria-label": `Add leg to ${name}` });
  return h("span", {}, `${count(legsOf(draft, path).length, "leg")} `, add);
}

function fieldCard(name, all, rows, { before = [], after = [] } = {}) {
  const isShown = (field) => (row) => {
    const path = [...row.path, ...field.path];
    return applies(draft, path, field) && (widened.has(name) || matters(field, path));
  };
  const fields = inMarket(draft.data.market, all).filter((field) => rows.some(isShown(field)));
  const widen = (on) => reshape(() => (on ? widened.add(name) : widened.delete(name)));
  const columns = [...before, ...fields.map(fieldColumn), ...after, REMOVE_COLUMN];
  return card(name, checkbox("All fields", widened.has(name), widen), grid(name, columns, rows));
}

// A booked quote spells out its empty lists and maps.
const isEmpty = (value) => /^(\{\}|\[\])$/.test(JSON.stringify(value));

const matters = (field, path) =>
  field.required ||
  field.usual ||
  ((draft.get(path) ?? field.fallback) !== field.fallback && !isEmpty(draft.get(path))) ||
  draft.errors.some((error) => isWithin(error.path, path.join(".")));
