// The charge for a new trade against a netting set of a finished job.

import { fieldSet } from "../edit/controls.js";
import { Ticket, ticketView } from "../edit/ticket.js";
import { get, jobPath, post } from "../lib/api.js";
import { card, fill, h, note, tile, title, warningList } from "../lib/dom.js";
import { basisPoints, money } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { loading, noJob } from "../results/frame.js";
import { follow, jobAddress } from "../results/job.js";
import { estimateCell, estimateTile } from "../results/summary.js";

const ticket = new Ticket("add", "swap");
const STAGES = { before: "Before", after: "With the trade", incremental: "Change" };

export function preDeal(signal, id) {
  if (!id) return noJob("A pre-deal check prices a new trade against the netting sets of a finished job.");
  return loading(async (element) => {
    const onjob = (job) => fill(element, note(`The job is ${job.status}.`));
    const job = await follow(id, { onjob, onoutage: (error) => fill(element, note(error.message)), signal });
    if (job.status !== "succeeded") return;
    const request = await get(jobPath(id, "/request"), signal);
    const { market, currency, netting_sets: sets } = request;
    ticket.data.job_id = id;
    if (!sets.some((set) => set.id === ticket.data.netting_set)) ticket.data.netting_set = sets[0].id;

    const options = sets.map((set) => [set.id, `${set.counterparty} · ${set.id}`]);
    const above = fieldSet(ticket, [], [{ path: ["netting_set"], label: "Netting set", options, required: true }]);
    const quote = async (run) => charge(await post("v1/pre-deal", ticket.data, run), ticket.trade, request);
    const about = note("Against ", h("a", { href: jobAddress("results", id) }, "the open job"), `, as of ${market.as_of}.`);
    fill(element, title("Pre-deal", about), ticketView(ticket, { market, currency, above, quote, signal }));
  });
}

function charge(answer, trade, { market, currency }) {
  const { bilateral_cva: cost, npv } = answer.incremental;
  const notional = trade.notional * spot(market, trade.currency ?? trade.pair?.slice(0, 3), currency);
  const spread = answer.running_spread;
  const columns = [
    textColumn("Netting set", (stage) => STAGES[stage]),
    numberColumn("Risk-free value", (stage) => money(answer[stage].npv)),
    numberColumn("CVA", (stage) => estimateCell(answer[stage].cva)),
    numberColumn("DVA", (stage) => estimateCell(answer[stage].dva)),
    numberColumn("Bilateral CVA", (stage) => estimateCell(answer[stage].bilateral_cva)),
  ];
  const tiles = [
    estimateTile("Charge", cost, currency),
    notional > 0 && tile("Upfront", basisPoints(cost.value / notional), "of the notional"),
    spread !== null && tile("Running", basisPoints(spread), "on the fixed rate"),
    tile("Trade's value", money(npv), `${currency}, before the charge`),
  ];
  return [
    h("div.tiles", {}, tiles),
    warningList(answer.warnings),
    card("Effect on the netting set", null, table("Effect on the netting set", columns, Object.keys(STAGES))),
    note("The charge is the change in CVA less the change in DVA. A negative charge is a benefit to us."),
  ];
}

/** Units of `to` for one of `from`, through whichever pairs link them. NaN if none do. */
function spot(market, from, to) {
  const rates = new Map([[from, 1]]);
  for (const [reached, rate] of rates) {
    for (const [pair, quote] of Object.entries(market.fx ?? {})) {
      const [first, second] = [pair.slice(0, 3), pair.slice(3)];
      if (first === reached && !rates.has(second)) rates.set(second, rate * quote.spot);
      if (second === reached && !rates.has(first)) rates.set(first, rate / quote.spot);
    }
  }
  return rates.get(to) ?? NaN;
}
