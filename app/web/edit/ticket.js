// A ticket for one trade of any product, whose answer follows its fields as they change.

import { card, fill, h, refill, select } from "../lib/dom.js";
import { live } from "../lib/live.js";
import { fieldSet } from "./controls.js";
import { Form } from "./form.js";
import { elementAt, keepMarked } from "./marks.js";
import { inMarket, PRODUCT_OPTIONS, PRODUCTS } from "./schema.js";

/** A form that holds its trade where its request will: first in the list `key`. */
export class Ticket extends Form {
  constructor(key, type) {
    super({});
    this.key = key;
    this.type = type;
  }

  get trade() {
    return this.data[this.key]?.[0];
  }

  start(type, market, currency) {
    this.type = type;
    this.data[this.key] = [{ id: "new trade", type, ...opening(type, market, currency) }];
  }
}

/** `quote(signal)` resolves to the elements that show the answer. `above` goes over the trade's fields, and `below` under the answer. */
export function ticketView(ticket, { market, currency, above, below, quote, signal }) {
  const fields = h("div");
  const answer = h("div.stack", { "aria-live": "polite" });

  function showFields() {
    const all = inMarket(market, PRODUCTS.get(ticket.type)).filter(({ path }) => path[0] !== "id");
    const isMain = (field) => field.required || ticket.get([ticket.key, 0, ...field.path]) !== undefined;
    const part = (some) => fieldSet(ticket, [ticket.key, 0], some);
    const optional = all.filter((field) => !isMain(field));
    const more = optional.length > 0 && h("details", {}, h("summary", {}, "More fields"), part(optional));
    more?.lastChild?.removeAttribute("data-path");
    refill(fields, part(all.filter(isMain)), more);
  }

  const warning = (error) =>
    h("p.warning.bad", {}, elementAt(form, error.path) ? null : `${error.path} `, error.message);
  const { element, update } = live(answer, {
    ask: (run) => ticket.attempt(ticket.data, () => quote(run)),
    show: (elements) => fill(answer, elements),
    refuse: ({ errors }) => fill(answer, errors.map(warning)),
    signal,
  });

  function changeProduct(type) {
    ticket.start(type, market, currency);
    showFields();
    ticket.report([]);
    update();
  }

  if (!ticket.trade) ticket.start(ticket.type, market, currency);
  const form = card(
    "Ticket",
    select(PRODUCT_OPTIONS, ticket.type, changeProduct, { "aria-label": "Product" }),
    above,
    fields,
  );
  showFields();
  keepMarked(form, ticket, signal);
  ticket.on("edit", update, signal);
  update();
  return h("div.sidebar.wide", {}, form, h("div.stack", {}, element, below));
}

/** The terms that a ticket opens on. */
function opening(type, market, currency) {
  const [name, credit] = Object.entries(market.credits ?? {})[0] ?? [];
  const [pair, fx] = Object.entries(market.fx ?? {})[0] ?? [];
  const notional = 10e6;
  return {
    swap: { currency, notional, direction: "receive_fixed", end: "5Y", fixed: { rate: 0.04 } },
    fx_forward: { pair, direction: "buy", notional, strike: fx?.spot, maturity: "1Y" },
    cds: {
      reference: name,
      currency: credit?.currency,
      direction: "buy",
      notional,
      coupon: 0.01,
      maturity: "5Y",
    },
    bond: { issuer: name, currency: credit?.currency, notional, maturity: "5Y", coupon: 0.05 },
  }[type];
}
