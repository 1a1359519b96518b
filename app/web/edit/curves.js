// A table of curves: a row a curve, and a column a pillar. Each curve is given in one of several ways.

import { askName } from "../lib/dialog.js";
import { button, card, select } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { control, heading } from "./controls.js";
import { draft, reshape } from "./draft.js";
import { addEntry, entryRows, fieldColumn, grid, nameColumn, namesAt, REMOVE_COLUMN } from "./grid.js";
import { inOrder } from "./pillars.js";
import { unitOf } from "./schema.js";

const USUAL_PILLARS = ["1Y", "3Y", "5Y", "7Y", "10Y"];

/** Columns that were added and may still be empty, by table. */
const added = new Map();

/** `kinds`, `flat` and `proxy` are as in CREDIT_CURVE. A proxy's terms are not in this table. */
export function curveCard({ title, path, noun, keyLabel, kinds, flat, proxy, fields = [], tools }) {
  const rows = entryRows(path).map((row) => ({ ...row, kind: kindOf(row, [...kinds, flat, proxy]) }));
  const hasPillars = (row) => kinds.includes(row.kind);
  const used = rows.flatMap((row) => (hasPillars(row) ? namesAt([...row.path, row.kind]) : []));
  const pillars = inOrder([...(used.length ? used : USUAL_PILLARS), ...(added.get(title) ?? [])]);

  const valueColumn = (label, suits, ...key) => ({
    label,
    numeric: true,
    cell: (row) =>
      suits(row) &&
      control(draft, [...row.path, row.kind, ...key], { unit: unitOf(row.kind) }, `${row.name}, ${label}`),
  });
  const isFlat = (row) => row.kind === flat;
  const columns = [
    nameColumn(keyLabel),
    ...fields.map(fieldColumn),
    { label: "Given as", cell: (row) => kindChoice(row, kinds, flat, proxy) },
    ...(rows.some(isFlat) ? [valueColumn("Flat", isFlat)] : []),
    ...(rows.some(hasPillars) ? pillars.map((pillar) => valueColumn(pillar, hasPillars, pillar)) : []),
    REMOVE_COLUMN,
  ];

  async function addPillar() {
    const pillar = await askName("Add pillar", "Tenor or date, such as 15Y or 2031-06-20", pillars);
    if (pillar) reshape(() => added.set(title, [...pillars, pillar.toUpperCase()]));
  }

  const element = card(
    title,
    [tools, button("Add pillar", addPillar), addEntry(path, noun, keyLabel)],
    grid(title, columns, rows),
  );
  element.dataset.path = path.join(".");
  return element;
}

function kindChoice(row, kinds, flat, proxy) {
  const option = (kind) => [kind, heading({ label: words(kind), unit: unitOf(kind) })];
  const options = [...kinds, flat, proxy].map(option);

  function change(kind) {
    const comparable = kinds.includes(kind) && kinds.includes(row.kind) && unitOf(kind) === unitOf(row.kind);
    const values = comparable ? draft.get([...row.path, row.kind]) : undefined;
    const swap = () => {
      draft.set([...row.path, row.kind], undefined);
      draft.set([...row.path, kind], kind === flat ? null : (values ?? {}));
    };
    reshape(swap, `${row.name} is now given as ${words(kind).toLowerCase()}.`);
  }

  return select(options, row.kind, change, { "aria-label": `${row.name}, Given as` });
}

/** A null is a kind that was chosen and is still empty, unless another has a value. */
function kindOf(row, kinds) {
  const value = (kind) => draft.get([...row.path, kind]);
  return (
    kinds.find((kind) => (value(kind) ?? null) !== null) ??
    kinds.find((kind) => value(kind) === null) ??
    kinds[0]
  );
}
