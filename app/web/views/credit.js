// Credit quotes, and the curves calibrated to them as they are typed.

import { saveButton } from "../book/tables.js";
import { curveCard } from "../edit/curves.js";
import { draft, reshape } from "../edit/draft.js";
import { modelOf, underModel } from "../edit/models.js";
import { proxyCard, proxyRows } from "../edit/proxies.js";
import { CREDIT_CURVE, inMarket, pick, schemaAt } from "../edit/schema.js";
import { importQuotes } from "../imports/quotes.js";
import { post } from "../lib/api.js";
import { chart, plain } from "../lib/charts.js";
import { button, card, checkbox, fill, h, note, select, title, warningList } from "../lib/dom.js";
import { basisPoints, fixed, percent } from "../lib/format.js";
import { live } from "../lib/live.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { peerCard } from "../results/peers.js";

const MOST_LINES = 8;
const USUAL = ["currency", "recovery", "rating", "spread_vol", "coupon"];
const [PROXY_FIELDS, MODEL_FIELDS] = [
  ["sector", "region"],
  ["spread_mean_reversion", "default_jumps"],
];
const CLOCK = numberColumn("Clock", (row) => fixed(row.clock, 4));
const COLUMNS = [
  textColumn("Date", (row) => row.date),
  numberColumn("Par spread", (row) => basisPoints(row.par_spread)),
  numberColumn("Hazard rate", (row) => percent(row.hazard_rate, 3)),
  numberColumn("Survival", (row) => percent(row.survival_probability, 3)),
  numberColumn("Default probability", (row) => percent(row.default_probability, 3)),
  CLOCK,
  numberColumn("Spread volatility", (row) => percent(row.spread_vol, 1)),
];

let chosen;
let showsAll = false;

export function credit(signal) {
  const fields = pick(schemaAt("market", "credits", "name"), ...USUAL, ...otherFields());
  const showAll = (on) => reshape(() => (showsAll = on));
  const quotes = curveCard({
    title: "CDS quotes",
    path: ["market", "credits"],
    noun: "name",
    keyLabel: "Name",
    ...CREDIT_CURVE,
    fields: inMarket(draft.data.market, fields),
    tools: checkbox("All fields", showsAll, showAll),
  });
  const about = note(`The curves follow the quotes as you type, ${underModel(modelOf(draft.data))}.`);
  return [
    title("Credit", about, [button("Import quotes", importQuotes), saveButton()]),
    quotes,
    proxyCard((name) => (chosen = name)),
    curves(signal),
  ];
}

/** Those that a name uses, or that a proxy may need. */
function otherFields() {
  const credits = Object.values(draft.data.market.credits ?? {});
  const isUsed = (name) => credits.some((each) => each?.[name] !== undefined);
  const isNeeded = (name) => PROXY_FIELDS.includes(name) && proxyRows().length > 0;
  return [...PROXY_FIELDS, ...MODEL_FIELDS].filter((name) => showsAll || isUsed(name) || isNeeded(name));
}

function curves(signal) {
  const model = modelOf(draft.data);
  const warnings = h("div.stack");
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
    const { curve, proxy, distance_to_default: distance, hazard_volatility: volatility } = credits[chosen];
    const isIntensity = model === "intensity";
    const tools = [
      !isIntensity && distance !== null && note(`Distance to default ${fixed(distance, 2)}`),
      volatility !== null && note(`Hazard volatility ${percent(volatility, 1)}`),
      select(
        names.map((name) => [name, credits[name].proxy ? `${name} (proxy)` : name]),
        chosen,
        choose,
        { "aria-label": "Name shown" },
      ),
    ];
    const columns = COLUMNS.filter((column) => !(isIntensity && column === CLOCK));
    const fitted = card("Calibrated curve", tools, table("Calibrated curve", columns, curve));
    fill(
      detail,
      proxy ? h("div.columns.uneven", {}, fitted, peerCard(proxy, request.market.credits)) : fitted,
    );
  }

  if (!Object.keys(draft.data.market.credits ?? {}).length) return null;
  const request = { market: draft.data.market };
  const { element, update } = live([warnings, charts, detail], {
    ask: (run) =>
      draft.attempt(request, () => post("v1/calibrations", { ...request, model: { credit: model } }, run)),
    show(answer) {
      // The market's other warnings are on its own pages.
      fill(warnings, warningList(answer.warnings.filter((text) => text.startsWith("credits"))));
      show(answer.credits, request.market.as_of);
    },
    signal,
  });
  draft.on("edit", update, signal);
  update();
  return element;
}
