// Netting sets: their agreements and their trades.

import { fieldSet } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { fieldColumn, grid, itemRows, removal, REMOVE_COLUMN } from "../edit/grid.js";
import { fieldsOf, inMarket, pick, PRODUCT_OPTIONS, PRODUCTS, schemaAt } from "../edit/schema.js";
import { importTrades } from "../imports/trades.js";
import { ask, askName } from "../lib/dialog.js";
import { button, card, checkbox, h, note, refill, select, title } from "../lib/dom.js";
import { count, words } from "../lib/format.js";

const SET = schemaAt("netting_sets", 0);
const CLAUSES = ["csa", "rating_trigger"];

/** The products whose tables show every field, not only those in use. */
const widened = new Set();

export function portfolio(signal, index = "0") {
  const rows = itemRows(["netting_sets"], (set) => set.id ?? "this set");
  const open = rows[Number(index)] ?? rows.at(-1);
  const picker = h("nav.picker", { "aria-label": "Netting sets" });
  const showPicker = () =>
    refill(
      picker,
      rows.map((row) => pickerEntry(row, row === open)),
    );
  showPicker();
  draft.on("edit", showPicker, signal);

  const trades = rows.reduce((sum, { item }) => sum + (item.trades?.length ?? 0), 0);
  const summary = `${count(trades, "trade")} in ${count(rows.length, "netting set")}, as of ${draft.data.market.as_of ?? "no date"}`;
  const tools = [
    button("Import trades", () => importTrades(open?.item)),
    open && button("Add trade", () => addTrade(open)),
  ];
  return [
    title("Portfolio", note(summary), tools),
    h("div.sidebar", {}, card("Netting sets", button("Add", addSet), picker), open && setEditor(open)),
  ];
}

function pickerEntry({ item: set, path }, isOpen) {
  const detail = [set.id, count(set.trades?.length ?? 0, "trade"), set.csa && "CSA"]
    .filter(Boolean)
    .join(" · ");
  const text = [h("b", {}, set.counterparty ?? "No counterparty"), h("small.note", {}, detail)];
  return h("a", { href: `#/portfolio/${path[1]}`, "aria-current": isOpen && "true" }, text);
}

function setEditor(set) {
  const toggle = (clause) => (on) =>
    reshape(() => draft.set([...set.path, clause], on ? {} : undefined), !on && `${words(clause)} removed.`);
  const agreement = card(
    "Agreement",
    [
      CLAUSES.map((clause) => checkbox(words(clause), Boolean(set.item[clause]), toggle(clause))),
      button("Remove set", removal(set)),
    ],
    fieldSet(draft, set.path, inMarket(draft.data.market, pick(SET, "id", "counterparty", "netting"))),
    CLAUSES.filter((clause) => set.item[clause]).map((clause) =>
      fieldSet(draft, [...set.path, clause], fieldsOf(schemaAt("netting_sets", 0, clause))),
    ),
  );
  const byType = Map.groupBy(
    itemRows([...set.path, "trades"], (trade) => trade.id ?? "trade"),
    (row) => row.item.type,
  );
  const tables = [...byType].map(([type, rows]) => tradeCard(String(type), rows));
  return h(
    "div.stack",
    {},
    agreement,
    tables.length ? tables : card("Trades", null, note("None yet: add or import some.")),
  );
}

function tradeCard(type, rows) {
  const all = inMarket(draft.data.market, PRODUCTS.get(type) ?? pick(SET, "id"));
  const matters = (field) => (row) => {
    const path = [...row.path, ...field.path];
    return (
      (draft.get(path) ?? field.fallback) !== field.fallback ||
      draft.errors.some((error) => error.path === path.join("."))
    );
  };
  const fields = all.filter((field) => widened.has(type) || field.required || rows.some(matters(field)));
  const widen = (on) => reshape(() => (on ? widened.add(type) : widened.delete(type)));
  const name = `${words(type)} trades`;
  return card(
    name,
    checkbox("All fields", widened.has(type), widen),
    grid(name, [...fields.map(fieldColumn), REMOVE_COLUMN], rows),
  );
}

async function addSet() {
  const sets = draft.data.netting_sets;
  const id = await askName(
    "Add netting set",
    "ID",
    sets.map((set) => set.id),
  );
  if (!id) return;
  reshape(() => draft.append(["netting_sets"], { id, trades: [] }));
  location.hash = `#/portfolio/${sets.length}`;
}

async function addTrade({ item: set, path }) {
  let [[type]] = PRODUCT_OPTIONS;
  const choice = h(
    "label.field",
    {},
    "Product",
    select(PRODUCT_OPTIONS, type, (picked) => (type = picked)),
  );
  if (!(await ask("Add trade", choice, "Add", () => true))) return;
  const index = set.trades?.length ?? 0;
  reshape(() => draft.append([...path, "trades"], { type }));
  draft.reveal([...path, "trades", index, "id"].join("."));
}
