// A ticket for one trade of any product, whose answer follows its fields as they change.

import { card, fill, h, refill, select } from "../lib/dom.js";
import { live } from "../lib/live.js";
import { Form } from "./form.js";
import { elementAt, keepMarked } from "./marks.js";
import { opening, PRODUCT_OPTIONS } from "./openings.js";
import { terms } from "./terms.js";

/** A form that holds its trade where its request will: first in the list `key`. */
export class Ticket extends Form {
  constructor(key, product) {
    super({});
    this.key = key;
    this.product = product;
  }

  get trade() {
    return this.data[this.key]?.[0];
  }

  /** A field of its trade, as this ticket takes it. */
  adapt(field) {
    return field;
  }

  start(product, market, currency) {
    this.product = product;
    this.data[this.key] = [{ id: "new trade", ...opening(product, market, currency) }];
  }
}

/** `quote(signal)` resolves to the elements that show the answer. `above` goes over the trade's fields, and `below` under the answer. */
export function ticketView(ticket, { market, currency, above, below, quote, signal }) {
  const fields = h("div");
  const answer = h("div.stack", { "aria-live": "polite" });

  const unfolded = new Set();
  const showFields = () => refill(fields, terms(ticket, [ticket.key, 0], market, unfolded));

  const warning = (error) =>
    h("p.warning.bad", {}, elementAt(form, error.path) ? null : `${error.path} `, error.message);
  const { element, update } = live(answer, {
    ask: (run) => ticket.attempt(ticket.data, () => quote(run)),
    show: (elements) => fill(answer, elements),
    refuse: ({ errors }) => fill(answer, errors.map(warning)),
    signal,
  });

  function changeProduct(product) {
    unfolded.clear();
    ticket.start(product, market, currency);
    showFields();
    ticket.report([]);
    update();
  }

  if (!ticket.trade) ticket.start(ticket.product, market, currency);
  const form = card(
    "Ticket",
    select(PRODUCT_OPTIONS, ticket.product, changeProduct, { "aria-label": "Product" }),
    above,
    fields,
  );
  showFields();
  keepMarked(form, ticket, signal);
  ticket.on("reshape", showFields, signal);
  ticket.on("edit", update, signal);
  update();
  return h("div.sidebar.wide", {}, form, h("div.stack", {}, element, below));
}
