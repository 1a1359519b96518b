// The list of what is wrong with the draft, each with a way to its cell.

import { draft } from "../edit/draft.js";
import { schemaAt } from "../edit/schema.js";
import { button, fill, h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { addressOfEntry, entryOf, exists } from "../market/sections.js";

export function showProblems() {
  const entry = ({ path, message }) =>
    h("li", {}, path && button(describe(path), () => draft.reveal(path)), message);
  const { errors } = draft;
  fill(
    document.getElementById("problems"),
    errors.length > 0 && [h("h2", {}, count(errors.length, "problem")), h("ul", {}, errors.map(entry))],
  );
}

/** The address of the view that holds a path's cell. */
export function addressOf(path) {
  const [first, second, name, field] = draft.keysOf(path);
  if (first === "netting_sets") return `#/portfolio/${second ?? 0}`;
  if (first !== "market") return "#/settings";
  if (exists(entryOf(second, name))) return addressOfEntry(entryOf(second, name));
  return second === "credits" && field !== "loadings" ? "#/credit" : "#/market";
}

/** "netting_sets.0.trades.3.fixed.rate" → "acme-isda › swap-4 › Fixed › Rate" */
function describe(path) {
  const keys = draft.keysOf(path);
  const names = keys.map((key, index) => {
    const parent = keys.slice(0, index);
    // The tables count legs from 1.
    if (parent.at(-1) === "legs") return Number(key) + 1;
    const { type, properties } = schemaAt(...parent);
    if (type === "array") return draft.get([...parent, key, "id"]) ?? key;
    if (type === "object" && !properties) return key;
    const goesWithoutSaying = index < keys.length - 1 && ["netting_sets", "trades", "market"].includes(key);
    return goesWithoutSaying ? null : /^[a-z_]+$/.test(key) ? words(key) : key;
  });
  return names.filter((name) => name !== null).join(" › ");
}
