// A book's netting sets with their last marks, a page at a time.

import { get } from "../lib/api.js";
import { button, card, h, note, refill } from "../lib/dom.js";
import { fixed, money } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, PAGE, pager, table, textColumn } from "../lib/table.js";
import { jobAddress } from "../results/job.js";
import { estimateColumns } from "../results/summary.js";
import { quoteOn } from "./quote.js";
import { bookPath } from "./store.js";

const link = ({ job_id: job, id, counterparty }) =>
  job
    ? h("a", { href: `${jobAddress("results", job)}/${encodeURIComponent(id)}` }, counterparty)
    : counterparty;

function standing({ errors, job_id: job, stale }) {
  if (errors.length)
    return [h("span.status.failed", {}, "Failed"), h("div.prose.fault", {}, errors[0].message)];
  if (!job) return h("span.status", {}, "Not marked");
  return stale ? h("span.status.old", {}, "Stale") : h("span.status.succeeded", {}, "Current");
}

const COLUMNS = [
  textColumn("Counterparty", link),
  textColumn("Netting set", (set) => set.id),
  numberColumn("Trades", (set) => fixed(set.trades)),
  numberColumn("Risk-free value", (set) => money(set.npv)),
  numberColumn("Peak PFE", (set) => money(set.peak_pfe)),
  ...estimateColumns(),
  textColumn("Marked", (set) => set.as_of),
  textColumn("Status", standing),
  textColumn("", (set) =>
    button("Quote", () => quoteOn(set.id), { class: "link", "aria-label": `Quote on ${set.id}` }),
  ),
];

export function ranking(book, signal) {
  const list = h("div");
  let start = 0;
  const { element, update } = live(list, {
    ask: (run) => get(bookPath(book.name, `/netting-sets?limit=${PAGE}&cursor=${start}`), run),
    show: ({ netting_sets: sets }) =>
      refill(
        list,
        sets.length ? table("Ranked sets", COLUMNS, sets) : note("None yet: import some trades."),
        pager(start, book.netting_sets, turn),
      ),
    signal,
  });
  function turn(first) {
    start = first;
    update();
  }
  update();
  return card(
    "Netting sets",
    note("Largest CVA first. A stale set, or its market, has changed since its mark"),
    element,
  );
}
