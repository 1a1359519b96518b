// The steps from a desk's own sheets to a stored book.

import { fieldSet } from "../edit/controls.js";
import { draft, replaceDraft } from "../edit/draft.js";
import { namesAt } from "../edit/grid.js";
import { keepMarked } from "../edit/marks.js";
import { inMarket, pick, schemaAt } from "../edit/schema.js";
import { importMarket } from "../imports/market.js";
import { importQuotes } from "../imports/quotes.js";
import { importTrades } from "../imports/trades.js";
import { go } from "../lib/address.js";
import { button, card, h, note, title } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { restoreBook } from "./files.js";
import { saveAsBook } from "./tables.js";

export function newBook(signal) {
  const { market, netting_sets: sets } = draft.data;
  const held = (section, noun) => count(namesAt(["market", section]).length, noun);
  const trades = sets.reduce((sum, set) => sum + (set.trades?.length ?? 0), 0);
  const step = (control, text) => h("li", {}, control, note(text));
  const steps = [
    step(button("Empty the tables", empty), "So that no invented name or quote gets into the book."),
    step(
      button("Import market", importMarket),
      `${held("discount_curves", "discount curve")} and ${held("rate_models", "rate model")}, as of ${market.as_of}.`,
    ),
    step(button("Import quotes", importQuotes), `${held("credits", "credit name")}.`),
    step(
      button("Import trades", () => importTrades().then(() => go("#/book/new"))),
      `${count(trades, "trade")} in ${count(sets.length, "netting set")}. Their CSAs go under Portfolio.`,
    ),
    step(button("Save as book", saveAsBook, { class: "primary" }), "The service keeps it, for all the desk."),
  ];
  const fields = inMarket(market, pick(schemaAt(), "currency", "investor", "funding"));
  const settings = card(
    "Main settings",
    note("The rest are under Settings"),
    fieldSet(draft, [], fields, { explained: true }),
  );
  keepMarked(settings, draft, signal);
  return [
    title("New book", note("It starts from the page's tables."), button("Restore from a file", restoreBook)),
    h("div.columns.beside", {}, card("From your sheets", null, h("ol.steps", {}, steps)), settings),
  ];
}

function empty() {
  const market = { as_of: new Date().toLocaleDateString("sv"), discount_curves: {}, credits: {} };
  replaceDraft({ currency: draft.data.currency, market, netting_sets: [] }, "The tables are empty.");
}
