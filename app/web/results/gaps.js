// Two results side by side, in the order of MODELS, and the gap between them.

import { MODELS } from "../edit/models.js";
import { card, h, note, warningList } from "../lib/dom.js";
import { percent, words } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { estimateColumn, ESTIMATES, estimateTile } from "./summary.js";

const [FIRST, SECOND] = MODELS.map(words);
const LEGEND =
  `The gap is the model risk: ${SECOND} less ${FIRST}. ` +
  "The two runs share a seed, so its error is the sum of theirs, which is an upper bound.";

const gap = ([a, b]) => ({ value: b.value - a.value, std_error: a.std_error + b.std_error });

export function gaps(request, results) {
  const [{ currency, netting_sets: sets, total }] = results;
  const rows = sets.map((set, index) => ({ ...set, both: results.map((each) => each.netting_sets[index]) }));
  const footer = { counterparty: "Total", both: results.map((each) => each.total) };
  const figure = (key) => (row) => row.both.map((each) => (key === "fva" ? each.fva.net : each[key]));
  const size = (row) => Math.abs(gap(figure("cva")(row)).value);
  rows.sort((a, b) => size(b) - size(a));

  const tiles = [
    figure("cva")(footer).map((cva, index) => estimateTile(`CVA, ${words(MODELS[index])}`, cva, currency)),
    ["cva", "bilateral_cva"].map((key) =>
      estimateTile(`${ESTIMATES[key]} gap`, gap(figure(key)(footer)), currency),
    ),
  ];
  const cards = Object.entries({ ...ESTIMATES, ...(total.fva && { fva: "FVA" }) }).map(([key, label]) =>
    card(label, note(currency), table(`${label} by model`, columns(figure(key)), rows, { footer })),
  );
  return [
    h("div.tiles", {}, tiles),
    note(LEGEND),
    warningList([...changedRules(request), ...warnings(results)]),
    cards,
  ];
}

const columns = (of) => [
  textColumn("Counterparty", (row) => row.counterparty),
  textColumn("Netting set", (row) => row.id),
  ...MODELS.map((model, index) => estimateColumn(words(model), (row) => of(row)[index])),
  estimateColumn("Gap", (row) => gap(of(row))),
  numberColumn(`Gap over ${FIRST}`, (row) => {
    const base = Math.abs(of(row)[0].value);
    return percent(base ? gap(of(row)).value / base : null, 1);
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
