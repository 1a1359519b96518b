// The price of one trade on the draft's market, today or in a scenario.

import { fieldSet } from "../edit/controls.js";
import { draft } from "../edit/draft.js";
import { modelOf, underModel } from "../edit/models.js";
import { pick, SCENARIO } from "../edit/schema.js";
import { Ticket, ticketView } from "../edit/ticket.js";
import { post } from "../lib/api.js";
import { card, h, note, tile, title, warningList } from "../lib/dom.js";
import { basisPoints, fixed, money, percent, words } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";

const price = (value) => fixed(value, 4);
const FORMATS = {
  par_spread: basisPoints,
  z_spread: basisPoints,
  par_rate: (value) => percent(value, 4),
  yield: (value) => percent(value, 4),
  street_yield: (value) => percent(value, 4),
  clean_price: price,
  dirty_price: price,
  risky_annuity: price,
};
const HEADLINES = [
  "npv",
  "par_rate",
  "par_spread",
  "clean_upfront",
  "cs01",
  "clean_price",
  "yield",
  "z_spread",
];
// By the credit model: the scenario's field that says how each name stands.
const STANDINGS = { first_passage: "distances", intensity: "hazard_multiples" };

const ticket = new Ticket("trades", "cds");

export function pricer(signal) {
  const { market, currency } = draft.data;
  ticket.data.market = market;
  const above = scenario(modelOf(draft.data));
  const quote = async (run) => priceSheet(await post("v1/prices", ticket.data, run));
  return [
    title("Pricer", note(`One trade on the market of ${market.as_of}.`)),
    ticketView(ticket, { market, currency, above, quote, signal }),
  ];
}

function scenario(model) {
  // One model's figures mean nothing in the other.
  if (ticket.data.model?.credit !== model) delete ticket.data.scenario;
  ticket.data.model = { credit: model };
  const [date, standings] = pick(SCENARIO, "date", STANDINGS[model]);
  const fields = [{ ...date, label: "Scenario date", hint: "Today" }, standings].map((field) => ({
    ...field,
    path: ["scenario", ...field.path],
    required: false,
  }));
  return h(
    "details",
    { open: Boolean(ticket.data.scenario) },
    h("summary", {}, `Scenario, ${underModel(model)}`),
    fieldSet(ticket, [], fields),
  );
}

function priceSheet({ prices: [answer], warnings }) {
  const names = Object.keys(answer).filter((name) => typeof answer[name] === "number");
  const show = (name) => (FORMATS[name] ?? money)(answer[name]);
  const others = names.filter((name) => !HEADLINES.includes(name));
  const headline = (name) => tile(words(name), show(name), name in FORMATS ? null : answer.currency);
  const convention = (name) =>
    String(answer.conventions[name]).replaceAll("_", name.endsWith("index") ? "_" : " ");
  return [
    h("div.tiles", {}, HEADLINES.filter((name) => names.includes(name)).map(headline)),
    warningList(warnings),
    h(
      "div.columns",
      {},
      pairs("Details", others, show),
      pairs("Conventions", Object.keys(answer.conventions), convention),
    ),
  ];
}

const pairs = (label, names, show) =>
  names.length > 0 &&
  card(label, null, table(label, [textColumn("Name", words), numberColumn("Value", show)], names));
