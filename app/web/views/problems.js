// The list of what is wrong with the draft, each with a way to its cell.

import { draft } from "../edit/draft.js";
import { button, fill, h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";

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
  const [first, second, ...rest] = path.split(".");
  if (first === "netting_sets") return `#/portfolio/${second ?? 0}`;
  if (first !== "market") return "#/settings";
  return second === "credits" && !rest.includes("loadings") ? "#/credit" : "#/market";
}

/** "netting_sets.0.trades.3.fixed.rate" → "acme-isda › swap-4 › Fixed › Rate" */
function describe(path) {
  const keys = path.split(".");
  const name = (key, index) =>
    draft.get([...keys.slice(0, index + 1), "id"]) ?? (/^[a-z_]+$/.test(key) ? words(key) : key);
  const isList = (index) =>
    index < keys.length - 1 && ["netting_sets", "trades", "market"].includes(keys[index]);
  return keys
    .map(name)
    .filter((_, index) => !isList(index))
    .join(" › ");
}
