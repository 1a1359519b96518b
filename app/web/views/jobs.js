// Earlier jobs, newest first.

import { get } from "../lib/api.js";
import { button, card, fill, h, note, refill, title } from "../lib/dom.js";
import { fixed, moment } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { loading } from "../results/frame.js";
import { jobAddress, statusBadge } from "../results/job.js";
import { estimateColumn } from "../results/summary.js";

const final = (key) => (job) => job.status === "succeeded" && job.estimate[key];
const COLUMNS = [
  textColumn("Job", (job) => h("a", { href: jobAddress("results", job.id) }, job.id.slice(0, 8))),
  textColumn("Submitted", (job) => moment(job.created_at)),
  textColumn("Status", statusBadge),
  textColumn("Counterparties", (job) =>
    h("span.clipped", { title: job.counterparties.join(", ") }, job.counterparties.join(", ")),
  ),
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
    placeholder: "Id, name, date or status",
    "aria-label": "Filter",
    oninput: show,
  });
  const older = button("Load older jobs", () => load(cursor));
  let [all, cursor] = [[], null];

  async function load(from) {
    const page = await get(`v1/cva/jobs${from ? `?cursor=${from}` : ""}`, signal);
    all = [...(from ? all : []), ...page.jobs];
    cursor = page.next_cursor;
    older.hidden = !cursor;
    show();
  }

  function show() {
    const sought = filter.value.trim().toLowerCase();
    const rows = all.filter((job) =>
      [job.id, job.status, moment(job.created_at), ...job.counterparties]
        .join("\n")
        .toLowerCase()
        .includes(sought),
    );
    refill(
      list,
      rows.length ? table("Jobs", COLUMNS, rows) : note(all.length ? "No job here matches." : "No jobs yet."),
    );
  }

  return loading(async (element) => {
    await load();
    fill(
      element,
      title("Jobs"),
      card("Newest first", [filter, older, button("Refresh", () => load())], list),
    );
  });
}
