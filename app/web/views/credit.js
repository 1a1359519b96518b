// Credit quotes, and the curves calibrated to them as they are typed.

import { curveCard } from "../edit/curves.js";
import { draft } from "../edit/draft.js";
import { CREDIT_CURVE, inMarket, pick, schemaAt } from "../edit/schema.js";
import { importQuotes } from "../imports/quotes.js";
import { post } from "../lib/api.js";
import { chart, plain } from "../lib/charts.js";
import { button, card, fill, h, note, select, title } from "../lib/dom.js";
import { basisPoints, fixed, percent } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";

const MOST_LINES = 8;
const COLUMNS = [
  textColumn("Date", (row) => row.date),
  numberColumn("Par spread", (row) => basisPoints(row.par_spread)),
  numberColumn("Hazard rate", (row) => percent(row.hazard_rate, 3)),
  numberColumn("Survival", (row) => percent(row.survival_probability, 3)),
  numberColumn("Default probability", (row) => percent(row.default_probability, 3)),
  numberColumn("Clock", (row) => fixed(row.clock, 4)),
  numberColumn("Spread volatility", (row) => percent(row.spread_vol, 1)),
];

let chosen;

export function credit(signal) {
  const fields = pick(
    schemaAt("market", "credits", "name"),
    "currency",
    "recovery",
    "rating",
    "spread_vol",
    "coupon",
  );
  const quotes = curveCard({
    title: "CDS quotes",
    path: ["market", "credits"],
    noun: "name",
    keyLabel: "Name",
    ...CREDIT_CURVE,
    fields: inMarket(draft.data.market, fields),
  });
  return [
    title("Credit", note("The curves follow the quotes as you type."), button("Import quotes", importQuotes)),
    quotes,
    curves(signal),
  ];
}

function curves(signal) {
  const hazard = chart("Hazard rates");
  const survival = chart("Survival probabilities");
  const detail = h("div");
  const charts = h(
    "div.columns",
    {},
    card("Hazard rate", null, hazard),
    card("Survival probability", null, survival),
  );

  function show(credits, asOf) {
    const names = Object.keys(credits);
    if (!names.includes(chosen)) [chosen] = names;
    const drawn = names.filter((name, index) => index < MOST_LINES || name === chosen);
    const lines = (values, shape) =>
      drawn.map((name) => {
        const { curve } = credits[name];
        const x = [asOf, ...curve.map((row) => row.date)];
        return { name: plain(name), x, y: values(curve), mode: "lines", line: { shape, width: 2 } };
      });
    const layout = { showlegend: true, yaxis: { tickformat: ".1~%", hoverformat: ".3%" } };
    hazard.plot(
      lines((curve) => [curve[0], ...curve].map((row) => row.hazard_rate), "vh"),
      layout,
    );
    survival.plot(
      lines((curve) => [1, ...curve.map((row) => row.survival_probability)], "linear"),
      layout,
    );

    function choose(name) {
      chosen = name;
      show(credits, asOf);
      detail.querySelector("select").focus();
    }
    const { curve, distance_to_default: distance } = credits[chosen];
    const tools = [
      distance !== null && note(`Distance to default ${fixed(distance, 2)}`),
      select(
        names.map((name) => [name, name]),
        chosen,
        choose,
        { "aria-label": "Name shown" },
      ),
    ];
    fill(detail, card("Calibrated curve", tools, table("Calibrated curve", COLUMNS, curve)));
  }

  if (!Object.keys(draft.data.market.credits ?? {}).length) return null;
  const request = { market: draft.data.market };
  const { element, update } = live([charts, detail], {
    ask: (run) => draft.attempt(request, () => post("v1/calibrations", request, run)),
    show: ({ credits }) => show(credits, request.market.as_of),
    signal,
  });
  draft.on("edit", update, signal);
  update();
  return element;
}
