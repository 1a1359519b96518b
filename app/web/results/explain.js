// What moved CVA since an earlier mark.

import { post } from "../lib/api.js";
import { chart, COLORS, MONEY_AXIS } from "../lib/charts.js";
import { button, card, figures, fill, h, note, select } from "../lib/dom.js";
import { money, signed, words } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { markName, marksOf } from "./history.js";
import { partOf, sideJob } from "./side-job.js";
import { estimateColumns } from "./summary.js";

const COLUMNS = [
  textColumn("Cause", (row) => words(row.cause)),
  numberColumn("Risk-free value", (row) => money(row.npv)),
  ...estimateColumns(),
];

/** Returns the card, and `show(set)`. A `job` that is itself an explain has its causes in its `own` result. */
export function explainCard(job, own, signal) {
  const [tools, status, body] = [h("div.tools"), h("div"), h("div")];
  let chosen = null;
  let [set, result, waiting] = [undefined, own.total.explain ? own : null, ""];

  function draw() {
    const part = partOf(result, set);
    fill(body, part?.explain ? waterfall(part) : note(waiting));
  }

  function choose(from, earlier) {
    function onresult(found) {
      result = found;
      draw();
    }
    chosen?.abort();
    chosen = new AbortController();
    onresult(null);
    const side = sideJob(`explain ${from} ${job.id}`, onresult, AbortSignal.any([chosen.signal, signal]));
    const options = earlier.map((mark) => [
      mark.job_id,
      `Since ${markName(mark)}${mark.partial ? " (partial)" : ""}`,
    ]);
    fill(
      tools,
      select(options, from, (other) => choose(other, earlier), { "aria-label": "Since" }),
      button("Explain", () => side.start(() => post("v1/cva/explains", { from, to: job.id }))),
    );
    fill(status, side.element);
  }

  async function offer() {
    const marks = await marksOf(job.book, null, signal).catch(() => []);
    const earlier = marks.filter(
      (mark) => Date.parse(mark.created_at) <= Date.parse(job.created_at) && mark.job_id !== job.id,
    );
    const full = earlier.filter((mark) => !mark.partial);
    const from = full.find((mark) => mark.label?.toLowerCase() === "close") ?? full[0] ?? earlier[0];
    waiting = from
      ? "Explain revalues the book for each cause in turn."
      : "There is no earlier mark to explain from.";
    if (from) choose(from.job_id, earlier);
    else draw();
  }

  if (!result) offer();
  function show(id) {
    set = id;
    draw();
  }
  return { element: card("Explain", tools, status, body), show };
}

/** The bars start from no change, since a day's move would not show beside the CVA itself. */
function waterfall({ explain: rows, cva }) {
  const moves = rows.map((row) => row.cva.value);
  const move = moves.reduce((a, b) => a + b, 0);
  const bar = (color) => ({ marker: { color } });
  const trace = {
    name: "CVA",
    type: "waterfall",
    x: [...rows.map((row) => words(row.cause)), "Move"],
    y: [...moves, move],
    measure: [...rows.map(() => "relative"), "total"],
    text: [...moves, move].map((each) => signed(each, cva.value || move)),
    textposition: "outside",
    cliponaxis: false,
    hoverinfo: "x+text",
    increasing: bar(COLORS.bad),
    decreasing: bar(COLORS.good),
    totals: bar(COLORS.cva),
    connector: { line: { color: COLORS.line, width: 1 } },
  };
  return [
    note(`CVA went from ${money(cva.value - move, cva.value)} to ${money(cva.value)}.`),
    chart("Explain").plot([trace], { yaxis: MONEY_AXIS }),
    figures(table("Explain", COLUMNS, rows)),
  ];
}
