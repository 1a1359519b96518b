// A quote against the open book as it now stands, and its booking.

import { fieldSet } from "../edit/controls.js";
import { Ticket, ticketView } from "../edit/ticket.js";
import { go } from "../lib/address.js";
import { post } from "../lib/api.js";
import { ask, askName } from "../lib/dialog.js";
import { button, fill, h, note, title } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { clearToast, toast } from "../lib/toast.js";
import { charge } from "../results/charge.js";
import { loading } from "../results/frame.js";
import { blankTerms, clientFields, termsOf } from "./client.js";
import { allSets, bookPath, isConflict, read, setPath, write } from "./store.js";

/** A book strikes a swap with no rate at par. */
class BookTicket extends Ticket {
  start(product, market, currency) {
    super.start(product, market, currency);
    if (product === "swap") this.trade.fixed = {};
  }

  adapt(field) {
    const isRate = this.trade.type === "swap" && field.path.join(".") === "fixed.rate";
    return isRate ? { ...field, required: false, usual: true, hint: "Par" } : field;
  }
}

const ticket = new BookTicket("add", "swap");
ticket.on("edit", clearToast);

/** With `terms`, the set is a new client's. */
export function quoteOn(id, terms) {
  Object.assign(ticket.data, { netting_set: id, terms });
  ticket.report([]);
  clearToast();
  go("#/pre-deal");
}

export const bookQuote = (name, signal) =>
  loading(async (element) => {
    const [{ value: settings }, sets] = await Promise.all([
      read(bookPath(name), signal),
      allSets(name, signal),
    ]);
    signal.throwIfAborted();
    const { market, currency } = settings;
    const { data } = ticket;
    if (!sets.length) data.terms ??= blankTerms(currency);
    if (!data.terms && !sets.some((set) => set.id === data.netting_set)) data.netting_set = sets[0].id;

    const options = sets
      .map((set) => [set.id, `${set.counterparty} · ${set.id}`])
      .sort(([, a], [, b]) => a.localeCompare(b));
    const above = data.terms
      ? clientFields(ticket, market)
      : fieldSet(ticket, [], [{ path: ["netting_set"], label: "Netting set", options, required: true }]);

    async function quote(run) {
      const request = structuredClone({ ...data, terms: data.terms && termsOf(data, market, sets) });
      const answer = await post(bookPath(name, "/pre-deal"), request, run);
      const [trade] = answer.trades;
      const facts = [
        trade.fixed && `Fixed rate ${percent(trade.fixed.rate, 4)}`,
        trade.start && trade.end && `${trade.start} to ${trade.end}`,
        `Market of ${answer.as_of}`,
        answer.version ? `Version ${answer.version} of ${request.netting_set}` : "A new netting set",
      ];
      const action = button("Book", () => book(name, request, answer), { class: "primary" });
      return [
        charge(answer, trade, settings),
        h("div.title.booking", {}, note(facts.filter(Boolean).join(" · ")), h("div.tools", {}, action)),
      ];
    }

    const other = data.terms
      ? sets.length > 0 && button("Existing client", () => quoteOn())
      : button("New client", () => quoteOn(undefined, blankTerms(currency)));
    fill(
      element,
      title(
        "Pre-deal",
        note("Against the book ", h("a", { href: "#/book" }, name), ", as it now stands."),
        other,
      ),
      ticketView(ticket, { market, currency, above, quote, signal }),
    );
  });

async function book(name, { netting_set: set, terms }, { trades: [quoted], version }) {
  const path = setPath(name, set);
  // A trade would replace the one that has its id.
  const taken = version ? (await read(path)).value.trades.map((trade) => trade.id) : [];
  const id = await askName(`Book into ${set}`, "Trade ID", taken);
  if (!id) return;
  const trade = { ...quoted, id };
  try {
    if (version) await write("PUT", `${path}/trades/${encodeURIComponent(id)}`, version, trade);
    else await write("PUT", path, 0, { ...terms, id: set, trades: [trade] });
  } catch (error) {
    if (!isConflict(error)) throw error;
    const why = note(`${set} has changed since this quote, so nothing was booked.`);
    if (await ask("The netting set has changed", why, "Quote again", () => true)) quoteOn(set);
    return;
  }
  quoteOn(set);
  toast(`Booked ${id} into ${set}. The quote on show is for one more such trade.`);
}
