// A book's marks through time, for its total or for one netting set.

import { bookPath } from "../book/store.js";
import { get } from "../lib/api.js";
import { chart, COLORS, MONEY_AXIS, plain } from "../lib/charts.js";
import { card, figures, fill, h, note } from "../lib/dom.js";
import { moment, money } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { jobAddress } from "./job.js";
import { estimateColumns } from "./summary.js";

const MOST_MARKS = 500;
const FEW_DAYS = 8;

export const markName = (mark) => `${mark.as_of} ${mark.label ?? `(run on ${moment(mark.created_at)})`}`;

/** Newest first. */
export async function marksOf(book, set, signal) {
  const query = new URLSearchParams({ limit: MOST_MARKS, ...(set && { netting_set: set }) });
  return (await get(bookPath(book, `/marks?${query}`), signal)).marks;
}

const COLUMNS = [
  textColumn("Mark", (mark) => [
    h("a", { href: jobAddress("results", mark.job_id) }, markName(mark)),
    mark.partial && " (partial)",
  ]),
  numberColumn("Risk-free value", (mark) => money(mark.npv)),
  ...estimateColumns(),
];

/** Returns the card, and `show(set)`. */
export function historyCard(book, signal) {
  const [drawing, listing] = [chart("History"), h("div")];
  let set;
  const { element, update } = live(h("div", {}, drawing, listing), {
    ask: (run) => marksOf(book, set, run),
    show(marks) {
      draw(drawing, marks);
      fill(listing, figures(table("History", COLUMNS, marks)));
    },
    signal,
  });
  function show(id) {
    set = id;
    update();
  }
  return { element: card("History", note("The lines join each day's last full mark"), element), show };
}

function draw(drawing, marks) {
  const [partial, full] = [true, false].map((is) => marks.filter((mark) => mark.partial === is));
  const daily = [...Map.groupBy(full, (mark) => mark.as_of).values()].map(([last]) => last);
  daily.sort((a, b) => a.as_of.localeCompare(b.as_of));
  const trace = (name, list, key, style) => ({
    name,
    x: list.map((mark) => mark.as_of),
    y: list.map((mark) => mark[key].value),
    text: list.map((mark) => plain(mark.label ?? "")),
    mode: "lines+markers",
    line: { color: COLORS[key], width: 2 },
    ...style,
  });
  const points = (symbol, color) => ({ mode: "markers", marker: { symbol, color, size: 8 } });
  const earlier = full.filter((mark) => !daily.includes(mark));
  const traces = [
    trace("CVA", daily, "cva"),
    trace("DVA", daily, "dva"),
    trace("Earlier that day", earlier, "cva", points("circle-open", COLORS.cva)),
    trace("Partial CVA", partial, "cva", points("x", COLORS.bad)),
  ];
  const days = [...new Set(marks.map((mark) => mark.as_of))];
  drawing.plot(
    traces.filter(({ x }) => x.length),
    {
      showlegend: true,
      xaxis: { tickformat: "%e %b %Y", ...(days.length <= FEW_DAYS && { tickvals: days }) },
      yaxis: MONEY_AXIS,
    },
  );
}
