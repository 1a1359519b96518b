// A netting set's exposure and CVA through time, and its trades' shares.

import { barGap, chart, COLORS, MONEY_AXIS, plain } from "../lib/charts.js";
import { card, figures, note } from "../lib/dom.js";
import { money } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { notMeasured } from "./frame.js";

const MOST_BARS = 12;
const DAY_MS = 864e5;

export function exposureCard({ profile }, name = "Exposure") {
  const line = (label, y, color, dash) => ({
    name: label,
    x: profile.dates,
    y,
    mode: "lines",
    line: { color, dash, width: 2 },
  });
  const traces = [
    { ...line("EPE", profile.discounted_epe, COLORS.cva), fill: "tozeroy", fillcolor: COLORS.band },
    line("ENE", profile.discounted_ene, COLORS.dva),
    line("PFE", profile.pfe, COLORS.pfe, "dot"),
  ];
  const columns = { EPE: "discounted_epe", ENE: "discounted_ene", PFE: "pfe" };
  const drawing = chart("Exposure").plot(traces, { yaxis: MONEY_AXIS });
  return card(
    name,
    note("EPE and ENE are discounted"),
    drawing,
    profileFigures("Exposure", profile, columns),
  );
}

/** Steps differ in length, so a bar spans its step and its area is the step's CVA. */
export function byDateCard({ profile }, asOf) {
  const ends = profile.dates.map(Date.parse);
  const width = ends.map((end, index) => end - (ends[index - 1] ?? Date.parse(asOf)));
  const bars = (name, values, color, sign) => ({
    name,
    type: "bar",
    x: profile.dates,
    y: values.map((value, index) => (sign * value * 365 * DAY_MS) / width[index]),
    width,
    offset: width.map((span) => -span),
    customdata: values.map((value) => money(value)),
    hovertemplate: "%{customdata} in this step",
    marker: { color, line: { width: 0 } },
  });
  const traces = [bars("CVA", profile.cva, COLORS.cva, 1), bars("DVA", profile.dva, COLORS.dva, -1)];
  const drawing = chart("CVA by date").plot(traces, { barmode: "overlay", yaxis: MONEY_AXIS });
  return card(
    "CVA by date",
    note("At an annual rate"),
    drawing,
    profileFigures("CVA by date", profile, { CVA: "cva", DVA: "dva" }),
  );
}

export function allocationCard({ allocation }) {
  if (!allocation?.length) return notMeasured("Allocation");
  const ranked = allocation.toSorted((a, b) => Math.abs(b.cva) - Math.abs(a.cva));
  const shown = ranked.slice(0, MOST_BARS);
  const x = shown.map((trade) => plain(trade.id));
  const bars = (name, key) => ({
    name,
    type: "bar",
    x,
    y: shown.map((trade) => trade[key]),
    marker: { color: COLORS[key] },
  });
  const drawing = chart("Allocation").plot([bars("CVA", "cva"), bars("DVA", "dva")], {
    xaxis: { type: "category" },
    yaxis: MONEY_AXIS,
    bargap: barGap(shown.length),
  });
  const columns = [
    textColumn("Trade", (row) => row.id),
    numberColumn("CVA", (row) => money(row.cva)),
    numberColumn("DVA", (row) => money(row.dva)),
  ];
  const about =
    ranked.length > MOST_BARS ? `The ${MOST_BARS} largest shares` : "Each trade's share of the set";
  return card("Allocation", note(about), drawing, figures(table("Allocation", columns, ranked)));
}

function profileFigures(label, profile, keys) {
  const amounts = Object.entries(keys).map(([name, key]) =>
    numberColumn(name, (step) => money(profile[key][step])),
  );
  return figures(
    table(label, [textColumn("Date", (step) => profile.dates[step]), ...amounts], [...profile.dates.keys()]),
  );
}
