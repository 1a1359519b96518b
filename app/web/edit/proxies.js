// The terms of the names whose curves come from their peers' quotes.

import { card, checkbox, h, note } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { draft } from "./draft.js";
import { entryRows, fieldColumn, grid } from "./grid.js";
import { pick, schemaAt } from "./schema.js";

const PROXY = ["market", "credits", "name", "proxy"];

export const ATTRIBUTES = schemaAt(...PROXY, "by", 0).enum;

export const proxyRows = () =>
  entryRows(["market", "credits"])
    .map(({ path, name }) => ({ path: [...path, "proxy"], name }))
    .filter(({ path }) => draft.get(path));

/** `onedit(name)` says which proxy is being changed. */
export function proxyCard(onedit) {
  const rows = proxyRows();
  const [peers, multiple] = pick(schemaAt(...PROXY), "peers", "multiple");
  const columns = [
    { label: "Name", cell: (row) => h("span", {}, row.name) },
    { label: "By", cell: attributeChoice },
    fieldColumn({ ...peers, hint: "All that have those attributes, or list them: ACME; Our Bank" }),
    fieldColumn(multiple),
  ];
  if (!rows.length) return null;
  const element = card(
    "Proxies",
    note("Tick attributes, list peers, or both"),
    grid("Proxies", columns, rows),
  );
  element.addEventListener("input", ({ target }) =>
    onedit(draft.keysOf(target.closest("tr").dataset.path)[2]),
  );
  return element;
}

function attributeChoice(row) {
  const path = [...row.path, "by"];
  const chosen = () => draft.get(path) ?? [];
  const toggle = (name) => (on) => {
    const by = on ? [...chosen(), name] : chosen().filter((other) => other !== name);
    draft.set(path, by.length ? by : undefined);
  };
  return h(
    "div.checks",
    { role: "group", "aria-label": `${row.name}, By`, "data-path": path.join(".") },
    ATTRIBUTES.map((name) => checkbox(words(name), chosen().includes(name), toggle(name))),
  );
}
