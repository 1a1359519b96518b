// Two results side by side, in the order of MODELS, and the gap between them.

import { MODELS } from "../edit/models.js";
import { card, h, note, warningList } from "../lib/dom.js";
import { percent, words } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { estimateColumn, ESTIMATES, estimateTile } from "./summary.js";

const [FIRST, SECOND] = MODELS.map(words);
const ROUNDING = 1e-9;
const LEGEND =
  `The gap is the model risk: ${SECOND} less ${FIRST}. ` +
  "The two runs share a seed, so the gap's error is an upper bound.";

const figure = (key, row) => row.both.map((each) => (key === "fva" ? each.fva.net : each[key]));

/** A set that the model does not touch has the same paths in both, and so no error. Sets are independent. */
function gap(key, row) {
  const [a, b] = figure(key, row);
  const value = b.value - a.value;
  if (row.sets) return { value, std_error: Math.hypot(...row.sets.map((set) => gap(key, set).std_error)) };
  return {
    value,
    std_error: Math.abs(value) <= ROUNDING * Math.abs(a.value) ? 0 : a.std_error + b.std_error,
  };
}

export function gaps(request, results) {
  const [{ currency, netting_sets: sets, total }] = results;
  const rows = sets.map((set, index) => ({ ...set, both: results.map((each) => each.netting_sets[index]) }));
  const footer = { counterparty: "Total", both: results.map((each) => each.total), sets: rows };
  const size = (row) => Math.abs(gap("cva", row).value);
  rows.sort((a, b) => size(b) - size(a));

  const tiles = [
    figure("cva", footer).map((cva, index) => estimateTile(`CVA, ${words(MODELS[index])}`, cva, currency)),
    ["cva", "bilateral_cva"].map((key) => estimateTile(`${ESTIMATES[key]} gap`, gap(key, footer), currency)),
  ];
  const cards = Object.entries({ ...ESTIMATES, ...(total.fva && { fva: "FVA" }) }).map(([key, label]) =>
    card(label, note(currency), table(`${label} by model`, columns(key), rows, { footer })),
  );
  return [
    h("div.tiles", {}, tiles),
    note(LEGEND),
    warningList([...changedRules(request), ...warnings(results)]),
    cards,
  ];
}

const columns = (key) => [
  textColumn("Counterparty", (row) => row.counterparty),
  textColumn("Netting set", (row) => row.id),
  ...MODELS.map((model, index) => estimateColumn(words(model), (row) => figure(key, row)[index])),
  estimateColumn("Gap", (row) => gap(key, row)),
  numberColumn(`Gap over ${FIRST}`, (row) => {
    const base = Math.abs(figure(key, row)[0].value);
    return percent(base ? gap(key, row).value / base : null, 1);
  }),
];

function changedRules({ netting_sets: sets }) {
  const ids = sets.filter(({ rating_trigger: trigger }) => trigger && !trigger.rule).map((set) => set.id);
  if (!ids.length) return [];
  return [
    `${ids.join(", ")}: the rating trigger has no rule, so it is Memoryless under ${FIRST} and Chain under ` +
      `${SECOND}, and the gap includes that change. Set its rule to Chain to compare the models alone.`,
  ];
}

/** Each once, with its model unless both give it. */
function warnings(results) {
  const isShared = (text) => results.every((result) => result.warnings.includes(text));
  const texts = results.flatMap((result, index) =>
    result.warnings.map((text) => (isShared(text) ? text : `${words(MODELS[index])}: ${text}`)),
  );
  return [...new Set(texts)];
}
