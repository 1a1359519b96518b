// Earlier jobs, newest first.

import { draft } from "../edit/draft.js";
import { get } from "../lib/api.js";
import { button, card, h, note, refill, title } from "../lib/dom.js";
import { fixed, moment } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { differences, digestOf, remembered } from "../results/inputs.js";
import { jobAddress, statusBadge } from "../results/job.js";
import { estimateColumn } from "../results/summary.js";

const final = (key) => (job) => job.status === "succeeded" && job.estimate[key];
const clipped = (text) => h("span.clipped", { title: text }, text);
const COLUMNS = [
  textColumn("Job", (job) => h("a", { href: jobAddress("results", job.id) }, job.id.slice(0, 8))),
  textColumn("Label", (job) => clipped(job.label ?? "")),
  textColumn("Submitted", (job) => moment(job.created_at)),
  textColumn("Status", statusBadge),
  textColumn("Counterparties", (job) => clipped(job.counterparties.join(", "))),
  numberColumn("Sets", (job) => fixed(job.netting_sets)),
  numberColumn("Trades", (job) => fixed(job.trades)),
  textColumn("Currency", (job) => job.currency),
  estimateColumn("CVA", final("cva")),
  estimateColumn("DVA", final("dva")),
];

export function jobs(signal) {
  const list = h("div");
  const filter = h("input", {
    type: "search",
    placeholder: "Id, label, name or date",
    "aria-label": "Filter",
    oninput: show,
  });
  const now = digestOf(draft.data);
  const columns = [...COLUMNS, textColumn("Inputs", (job) => standing(remembered(job.id), now))];
  let [all, next, from] = [[], null, null];

  function add(page) {
    all = [...(from ? all : []), ...page.jobs];
    next = page.next_cursor;
    older.hidden = !next;
    show();
  }

  const { element, update } = live(list, {
    ask: (run) => get(`v1/cva/jobs${from ? `?cursor=${from}` : ""}`, run),
    show: add,
    signal,
  });
  function load(cursor) {
    from = cursor;
    return update();
  }
  const older = button("Load older jobs", () => load(next), { hidden: true });

  function show() {
    const sought = filter.value.trim().toLowerCase();
    const rows = all.filter((job) =>
      [job.id, job.label, job.status, moment(job.created_at), ...job.counterparties]
        .join("\n")
        .toLowerCase()
        .includes(sought),
    );
    refill(
      list,
      rows.length ? table("Jobs", columns, rows) : note(all.length ? "No job here matches." : "No jobs yet."),
    );
  }

  load();
  return [title("Jobs"), card("Newest first", [filter, older, button("Refresh", () => load())], element)];
}

/** How the inputs of a job that was run from this page compare with those that it now holds. */
function standing(then, now) {
  if (!then) return null;
  return differences(then, now).length ? h("span.status.old", {}, "Out of date") : "Current";
}
