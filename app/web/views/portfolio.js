// Netting sets: their agreements and their trades.

import { saveButton } from "../book/tables.js";
import { fieldSet } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { itemRows, removal } from "../edit/grid.js";
import { opening, PRODUCT_OPTIONS, VARIANTS } from "../edit/openings.js";
import { fieldsOf, inMarket, pick, schemaAt } from "../edit/schema.js";
import { tradeCards } from "../edit/trades.js";
import { importTrades } from "../imports/trades.js";
import { ask, askName } from "../lib/dialog.js";
import { button, card, checkbox, h, note, refill, select, title } from "../lib/dom.js";
import { count, words } from "../lib/format.js";

const SET = schemaAt("netting_sets", 0);
const OWN_CREDIT = pick(
  schemaAt("netting_sets", 0, "credit"),
  "currency",
  "recovery",
  "rating",
  "sector",
  "region",
  "proxy",
);
const CLAUSES = ["csa", "rating_trigger"];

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
    saveButton(),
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
      set.item.credit && checkbox("Own credit", true, toggle("credit")),
      button("Remove set", removal(set)),
    ],
    fieldSet(draft, set.path, inMarket(draft.data.market, pick(SET, "id", "counterparty", "netting"))),
    CLAUSES.filter((clause) => set.item[clause]).map((clause) =>
      fieldSet(draft, [...set.path, clause], fieldsOf(schemaAt("netting_sets", 0, clause))),
    ),
    set.item.credit && fieldSet(draft, [...set.path, "credit"], inMarket(draft.data.market, OWN_CREDIT)),
  );
  const byType = Map.groupBy(
    itemRows([...set.path, "trades"], (trade) => trade.id ?? "trade"),
    (row) => row.item.type,
  );
  const tables = [...byType].map(([type, rows]) => tradeCards(String(type), rows));
  return h(
    "div.stack",
    {},
    agreement,
    tables.length ? tables : card("Trades", null, note("None yet: add or import some.")),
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
  let [[product]] = PRODUCT_OPTIONS;
  const choice = h(
    "label.field",
    {},
    "Product",
    select(PRODUCT_OPTIONS, product, (picked) => (product = picked)),
  );
  if (!(await ask("Add trade", choice, "Add", () => true))) return;
  const index = set.trades?.length ?? 0;
  // A variant is told from its type only by its terms, so it cannot start blank.
  const { market, currency } = draft.data;
  const trade = product in VARIANTS ? opening(product, market, currency) : { type: product };
  reshape(() => draft.append([...path, "trades"], trade));
  draft.reveal([...path, "trades", index, "id"].join("."));
}
