// The charge for a new trade against a netting set of the open book, or of a finished job.

import { bookQuote } from "../book/quote.js";
import { openBook } from "../book/store.js";
import { fieldSet } from "../edit/controls.js";
import { Ticket, ticketView } from "../edit/ticket.js";
import { post } from "../lib/api.js";
import { fill, h, note, title } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { framed } from "../lib/live.js";
import { charge } from "../results/charge.js";
import { loading, noJob } from "../results/frame.js";
import { flagJob } from "../results/inputs.js";
import { finished, follow, jobAddress, lastJob } from "../results/job.js";
import { allocationCard, exposureCard } from "../results/profiles.js";

const ticket = new Ticket("add", "swap");

export function preDeal(signal, named) {
  if (!named && openBook.get()) return bookQuote(openBook.get(), signal);
  const id = lastJob.get();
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
