// A netting set's sensitivities, one kind of factor at a time, since their bumps differ in size.

import { CREDIT_FIELDS } from "../edit/schema.js";
import { barGap, chart, COLORS, MONEY_AXIS, plain } from "../lib/charts.js";
import { card, figures, fill, h, note, select } from "../lib/dom.js";
import { money, plusMinus } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { notMeasured } from "./frame.js";
import { estimateColumn } from "./summary.js";

const KINDS = {
  CREDIT: "Credit quotes, per bp",
  IR: "Interest rates, per bp",
  BASIS: "FX basis, per bp (of the spot, for points)",
  "VOL:IR": "Rate volatilities, per bp (lognormal: per point)",
  "VOL:CREDIT": "Spread volatilities, per point",
  VOL: "FX and asset volatilities, per point",
  DEFAULT: "Jump to default",
};
const COLUMNS = [
  textColumn("Factor", (row) => row.factor),
  textColumn("Pillar", (row) => row.pillar),
  numberColumn("Bump", (row) => String(Number(row.bump.toPrecision(6)))),
  estimateColumn("CVA", (row) => row.cva),
  estimateColumn("DVA", (row) => row.dva),
];
// A result that was stored before hedges had errors shows the notional alone.
const HEDGE = numberColumn(["CDS hedge", h("small")], (row) => {
  const hedge = { value: row.hedge_notional, std_error: row.hedge_std_error };
  return [money(hedge.value), h("small", {}, hedge.std_error != null && plusMinus(hedge))];
});
const MOST_BARS = 30;

const KIND = /^(VOL:IR|VOL:CREDIT|\w+):/;

const nameOf = ({ factor }) => factor.replace(KIND, "");
const sizeOf = (rows) => rows.reduce((sum, row) => sum + Math.abs(row.cva.value), 0);

let chosen;

export function sensitivityCard({ id, sensitivities }, request) {
  if (!sensitivities?.length) return notMeasured("Sensitivities");
  const byKind = Map.groupBy(
    sensitivities,
    ({ factor }) => KINDS[KIND.exec(factor)[1]] ?? "FX and asset spots, per 1%",
  );
  const drawing = chart("Sensitivities");
  const numbers = h("div");
  const factorChoice = h("span");
  const proxies = proxyNote(request, id);

  /** A kind with too many pillars for one chart is drawn a factor at a time. */
  function show(kind) {
    chosen = kind;
    const rows = byKind.get(kind);
    const byFactor = Map.groupBy(rows, nameOf);
    const names = [...byFactor.keys()];
    // A proxy may have hundreds of peers, of which few matter.
    if (kind === KINDS.CREDIT) names.sort((a, b) => sizeOf(byFactor.get(b)) - sizeOf(byFactor.get(a)));
    const options = names.map((name) => [name, name]);
    if (proxies) proxies.hidden = kind !== KINDS.CREDIT;
    const isCrowded = rows.length > MOST_BARS && rows.some((row) => row.pillar);
    const pick = (name) => draw(byFactor.get(name));
    fill(factorChoice, isCrowded && select(options, null, pick, { "aria-label": "Factor shown" }));
    draw(isCrowded ? byFactor.get(names[0]) : rows);
    fill(numbers, table("Sensitivities", kind === KINDS.CREDIT ? [...COLUMNS, HEDGE] : COLUMNS, rows));
  }

  function draw(rows) {
    const names = rows.map((row) => plain(nameOf(row)));
    const hasPillars = rows.some((row) => row.pillar);
    // plotly.js gives all names one order of pillars, so unseen padding keeps each row's own apart.
    const pillars = rows.map((row, index) => plain(row.pillar ?? "Flat") + "\u200b".repeat(index));
    const bars = (name, key) => ({
      name,
      type: "bar",
      x: hasPillars ? [names, pillars] : names,
      // A quote that could only be bumped downwards is drawn as if it had gone up.
      y: rows.map((row) => row[key].value * Math.sign(row.bump)),
      error_y: { array: rows.map((row) => row[key].std_error), thickness: 1, width: 0 },
      marker: { color: COLORS[key] },
    });
    const xaxis = { type: hasPillars ? "multicategory" : "category", dividercolor: COLORS.line };
    drawing.plot([bars("CVA", "cva"), bars("DVA", "dva")], {
      xaxis,
      yaxis: MONEY_AXIS,
      bargap: barGap(rows.length),
    });
  }

  const kinds = [...byKind.keys()];
  show(byKind.has(chosen) ? chosen : kinds[0]);
  const choice = select(
    kinds.map((kind) => [kind, kind]),
    chosen,
    show,
    { "aria-label": "Kind of factor" },
  );
  return card("Sensitivities", [factorChoice, choice], proxies, drawing, figures(numbers));
}

/** Says why a set has rows for names that it does not trade with. */
function proxyNote(request, id) {
  const set = request.netting_sets.find((each) => each.id === id);
  const used = [request, set, ...set.trades].flatMap((holder) => CREDIT_FIELDS.map((field) => holder[field]));
  const names = [...new Set(used)].filter((name) => request.market.credits[name]?.proxy);
  return (
    names.length > 0 &&
    note(`Proxied: ${names.join(", ")}. The risk and its hedges are on the peers' quotes.`)
  );
}
