// The charge for a new trade against a netting set of a finished job.

import { fieldSet } from "../edit/controls.js";
import { Ticket, ticketView } from "../edit/ticket.js";
import { post } from "../lib/api.js";
import { card, fill, h, note, tile, title, warningList } from "../lib/dom.js";
import { basisPoints, moment, money } from "../lib/format.js";
import { framed } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { loading, noJob } from "../results/frame.js";
import { flagJob } from "../results/inputs.js";
import { finished, follow, jobAddress } from "../results/job.js";
import { allocationCard, exposureCard } from "../results/profiles.js";
import { estimateColumn, estimateTile } from "../results/summary.js";

const ticket = new Ticket("add", "swap");
const STAGES = { before: "Before", after: "With the trade", incremental: "Change" };

export function preDeal(signal, id) {
  if (!id) return noJob("A pre-deal check prices a new trade against the netting sets of a finished job.");
  return loading(async (element) => {
    const onjob = (job) => fill(element, note(`The job is ${job.status}.`));
    const job = await follow(id, { onjob, onoutage: (error) => fill(element, note(error.message)), signal });
    if (job.status !== "succeeded") return;
    const { request, result } = await finished(id, signal);
    const { market, currency, netting_sets: sets } = request;
    ticket.data.job_id = id;
    if (!sets.some((set) => set.id === ticket.data.netting_set)) ticket.data.netting_set = sets[0].id;

    const options = sets.map((set) => [set.id, `${set.counterparty} · ${set.id}`]);
    const above = fieldSet(
      ticket,
      [],
      [{ path: ["netting_set"], label: "Netting set", options, required: true }],
    );
    const quote = async (run) => charge(await post("v1/pre-deal", ticket.data, run), ticket.trade, request);
    const below = h("div.columns");
    let drawn;
    function drawSet() {
      const set = result.netting_sets.find((each) => each.id === ticket.data.netting_set);
      if (set !== drawn) fill(below, exposureCard(set, "Exposure before the trade"), allocationCard(set));
      drawn = set;
    }
    drawSet();
    ticket.on("edit", drawSet, signal);
    const about = note(
      "Against ",
      h("a", { href: jobAddress("results", id) }, job.label ?? `job ${id.slice(0, 8)}`),
      `, run on ${moment(job.created_at)}, as of ${market.as_of}.`,
    );
    const figures = framed(ticketView(ticket, { market, currency, above, below, quote, signal }));
    flagJob(figures, id, request);
    fill(element, title("Pre-deal", about), figures.element);
  });
}

function charge(answer, trade, { market, currency }) {
  const { bilateral_cva: cost, npv } = answer.incremental;
  const sized = trade.legs?.[0] ?? trade.swap ?? trade.pay ?? trade;
  const notional = sized.notional * spot(market, sized.currency ?? trade.pair?.slice(0, 3), currency);
  const spread = answer.running_spread;
  const columns = [
    textColumn("", (stage) => STAGES[stage]),
    numberColumn("Risk-free value", (stage) => money(answer[stage].npv)),
    estimateColumn("CVA", (stage) => answer[stage].cva),
    estimateColumn("DVA", (stage) => answer[stage].dva),
    estimateColumn("Bilateral CVA", (stage) => answer[stage].bilateral_cva),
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
    card(
      "Effect on the netting set",
      note("A negative charge is a benefit to us"),
      table("Effect", columns, Object.keys(STAGES)),
    ),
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
