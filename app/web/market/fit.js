// What the service fits to the market's quotes, drawn again as they are typed.

import { heading } from "../edit/controls.js";
import { draft } from "../edit/draft.js";
import { daysTo, inOrder } from "../edit/pillars.js";
import { BASIS_POINTS } from "../edit/units.js";
import { post } from "../lib/api.js";
import { chart, COLORS, plain } from "../lib/charts.js";
import { card, figures, fill, h, note, warningList } from "../lib/dom.js";
import { fixed, percent, words } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { TABLES, unitIn } from "./sections.js";
import { heatMap, modelTiles } from "./swaptions.js";

// Open, so that errors at one pillar do not hide each other.
const SYMBOLS = ["circle", "square", "x-thin", "diamond", "cross-thin"].map((shape) => `${shape}-open`);
const CURVE_COLUMNS = [
  textColumn("Date", (node) => node.date),
  numberColumn("Discount factor", (node) => fixed(node.discount_factor, 6)),
  numberColumn("Zero rate", (node) => percent(node.zero_rate, 4)),
  numberColumn("Forward rate", (node) => percent(node.forward_rate, 4)),
];

/** Shows `draw(calibration)` for the draft's market. */
export function liveFit(signal, draw) {
  const content = h("div.stack");
  const request = { market: draft.data.market };
  const { element, update } = live(content, {
    ask: (run) => draft.attempt(request, () => post("v1/calibrations", request, run)),
    show: (answer) => fill(content, warningList(answer.warnings), draw(answer)),
    signal,
  });
  element.classList.add("fit");
  draft.on("edit", update, signal);
  update();
  return element;
}

export function allCurves({ discount_curves: discount, forward_curves: forward }) {
  const curves = [...Object.entries(discount), ...Object.entries(forward)];
  const plot = (label, line) => {
    const lines = curves.map(([name, { curve }]) => line(plain(name), curve));
    return card(label, null, chart(label).plot(lines, { showlegend: true, yaxis: rateAxis(lines) }));
  };
  return (
    curves.length > 0 &&
    h("div.columns", {}, plot("Zero rates", zeroLine), plot("Forward rates", forwardLine))
  );
}

export function entryFit(entry, calibration) {
  const fit = new Map(Object.entries(calibration[entry.section])).get(entry.name);
  if (!fit) return note("Nothing is fitted to this.");
  if (fit.curve) return [curveCard(fit.curve), errorCard(entry, fit)];
  const kinds = Object.keys(TABLES).filter((kind) => kind.endsWith("_volatilities"));
  const kind = kinds.find((each) => Object.keys(fit[each] ?? {}).length);
  const volatilities = volatilityCard(entry, fit, kind);
  if (entry.section !== "rate_models") return [volatilities, errorCard(entry, fit)];
  return [modelTiles(entry, fit, kind), kind && heatMap(entry, fit, kind), volatilities];
}

/** The first node's rates hold from today. */
const rateLine = (key, shape) => (name, nodes) => ({
  name,
  x: [draft.data.market.as_of, ...nodes.map((node) => node.date)],
  y: [...nodes.slice(0, 1), ...nodes].map((node) => node[key]),
  mode: "lines",
  line: { shape, width: 2 },
});
const [zeroLine, forwardLine] = [rateLine("zero_rate", "linear"), rateLine("forward_rate", "vh")];

/** With a margin, since plotly.js would draw a flat curve on an axis of ±100%. */
function rateAxis(lines) {
  const rates = lines.flatMap(({ y }) => y);
  const range = [Math.min(...rates) - 0.001, Math.max(...rates) + 0.001];
  return { range, tickformat: ".2~%", hoverformat: ".3%" };
}

function curveCard(nodes) {
  const lines = [zeroLine("Zero rate", nodes), forwardLine("Forward rate", nodes)];
  const drawing = chart("Curve").plot(lines, { yaxis: rateAxis(lines) });
  const about = note("Continuously compounded, ACT/365F");
  return card("Curve", about, drawing, figures(table("Curve", CURVE_COLUMNS, nodes)));
}

/** The model's steps, and the quotes of `kind` at their expiries. */
function volatilityCard(entry, fit, kind) {
  const unit = unitIn(entry, "volatilities");
  const years = (pillar) => daysTo(pillar) / 365;
  const steps = Object.entries(fit.volatilities);
  if (!steps.length) return card("Calibrated volatility", null, note("No volatility is given."));

  const axis = (each) => ({ ticksuffix: each.symbol === "%" ? "%" : ` ${each.symbol}`, hoverformat: ".2f" });
  const layout = {
    showlegend: true,
    hovermode: "closest",
    xaxis: { ticksuffix: "Y", hoverformat: ".2~f", rangemode: "tozero" },
    yaxis: axis(unit),
  };
  const traces = [
    {
      name: entry.section === "rate_models" ? "Short rate" : "Instantaneous",
      x: [0, ...steps.map(([date]) => years(date))],
      y: [steps[0], ...steps].map(([, sigma]) => unit.scale(sigma)),
      mode: "lines",
      line: { shape: "vh", width: 2 },
    },
  ];
  if (kind) {
    const own = unitIn(entry, kind);
    const points = Object.entries(fit[kind]).flatMap(([expiry, row]) =>
      TABLES[kind].isMatrix
        ? Object.entries(row).map(([tenor, { quote }]) => ({
            expiry,
            quote,
            text: `${expiry} into ${tenor}`,
          }))
        : [{ expiry, quote: row.quote, text: expiry }],
    );
    if (own !== unit)
      layout.yaxis2 = {
        ...axis(own),
        overlaying: "y",
        side: "right",
        tickmode: "auto",
        showgrid: false,
        fixedrange: true,
        automargin: true,
      };
    traces.push({
      name: own === unit ? "Quotes" : "Quotes, right axis",
      x: points.map(({ expiry }) => years(expiry)),
      y: points.map(({ quote }) => own.scale(quote)),
      text: points.map(({ text }) => plain(text)),
      yaxis: own === unit ? "y" : "y2",
      mode: "markers",
      marker: TABLES[kind].isMatrix ? { size: 5, opacity: 0.7 } : { size: 7 },
    });
  }
  const columns = [
    textColumn("Up to", ([date]) => date),
    numberColumn(heading({ label: "Volatility", unit }), ([, sigma]) => fixed(unit.scale(sigma), 3)),
  ];
  const label = "Calibrated volatility";
  return card(label, null, chart(label).plot(traces, layout), figures(table(label, columns, steps)));
}

/** Each quote's error, in its own unit, but a rate's in basis points. */
function errorCard(entry, fit) {
  const rows = Object.keys(TABLES)
    .filter((kind) => kind !== "volatilities" && fit[kind])
    .flatMap((kind) => {
      const unit = unitIn(entry, kind);
      const errorUnit = TABLES[kind].label === "Rate" ? BASIS_POINTS : unit;
      const isList = Array.isArray(fit[kind]);
      return (isList ? [...fit[kind].keys()] : inOrder(Object.keys(fit[kind]))).map((key) => {
        const pillar = isList ? draft.get([...entry.path, kind, key, "end"]) : key;
        return { ...fit[kind][key], kind, pillar, unit, errorUnit };
      });
    });
  if (!rows.length) return null;
  const traces = [...Map.groupBy(rows, (row) => row.kind)].map(([kind, some], index) => ({
    name: heading({ label: words(kind), unit: some[0].errorUnit }),
    x: some.map((row) => plain(row.pillar)),
    y: some.map((row) => row.errorUnit.scale(row.error)),
    mode: "markers",
    marker: { size: 8, symbol: SYMBOLS[index], line: { width: 1.5 } },
  }));
  // Most fits are exact, and their rounding errors should not fill the chart.
  const reach = Math.max(0.1, ...traces.flatMap(({ y }) => y.map((error) => 1.2 * Math.abs(error))));
  const drawing = chart("Fit errors").plot(traces, {
    showlegend: true,
    xaxis: { type: "category", categoryarray: inOrder(rows.map((row) => row.pillar)).map(plain) },
    yaxis: { range: [-reach, reach], hoverformat: ".4f", zerolinecolor: COLORS.line },
  });
  const columns = [
    textColumn("Quote", (row) => heading({ label: words(row.kind), unit: row.unit })),
    textColumn("Pillar", (row) => row.pillar),
    ...["quote", "model", "error"].map((key) =>
      numberColumn(key === "quote" ? "Market" : words(key), (row) => fixed(row.unit.scale(row[key]), 4)),
    ),
  ];
  return card("Fit errors", note("Model less quote"), drawing, figures(table("Fit errors", columns, rows)));
}
