// A table of one kind of quote: a map by pillar, or a list of periods.

import { heading } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { fieldColumn, grid, itemRows, nameColumn, namesAt, removeColumn } from "../edit/grid.js";
import { inOrder } from "../edit/pillars.js";
import { BASIS_POINTS, TEXT } from "../edit/units.js";
import { button, card } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { askCells, asPillars } from "./cells.js";
import { TABLES, unitIn } from "./sections.js";

const START = { path: ["start"], label: "Start", unit: TEXT };
const END = { path: ["end"], label: "End", unit: TEXT };
const CONVEXITY = { path: ["convexity"], label: "Convexity", unit: BASIS_POINTS, fallback: 0 };
const PERIODS = {
  fras: { fields: [START, END, { path: ["rate"], ...TABLES.fras }], example: "3M  9M  2.19" },
  futures: {
    fields: [START, END, { path: ["price"], ...TABLES.futures }, CONVEXITY],
    example: "2026-12-16  2027-03-17  97.93  0.4",
  },
};

const quoteField = (entry, kind) => ({ path: [], label: TABLES[kind].label, unit: unitIn(entry, kind) });
const KEYS = { volatilities: "Up to", implied_volatilities: "Expiry", fixings: "Date" };
const keyLabel = (kind) => KEYS[kind] ?? "Pillar";

export function quoteCard(entry, kind) {
  const [path, title] = [[...entry.path, kind], words(kind)];
  const rows = PERIODS[kind]
    ? itemRows(path, (_, index) => `${title} ${index + 1}`)
    : inOrder(namesAt(path)).map((pillar) => ({ path: [...path, pillar], name: `${title} ${pillar}` }));
  const columns = PERIODS[kind]?.fields.map(fieldColumn) ?? [
    nameColumn(keyLabel(kind)),
    fieldColumn(quoteField(entry, kind)),
  ];
  // The service takes no empty table, so one goes with its last row.
  const remove = removeColumn((row) => draft.remove(rows.length > 1 ? row.path : path));
  const tools = [
    button("Add", () => addQuotes(entry, kind), { "aria-label": `Add to ${title}` }),
    button("Remove all", () => reshape(() => draft.remove(path), `Removed: ${title}.`), {
      "aria-label": `Remove all ${title}`,
    }),
  ];
  const element = card(title, tools, grid(title, [...columns, remove], rows));
  element.dataset.path = path.join(".");
  return element;
}

export async function addQuotes(entry, kind) {
  const path = [...entry.path, kind];
  const periods = PERIODS[kind];
  const fields = periods?.fields ?? [{ label: keyLabel(kind), unit: TEXT }, quoteField(entry, kind)];
  const headings = fields.map(heading).join(", ");

  function values(cells) {
    if (cells.length > fields.length || cells.length < fields.filter((field) => field !== CONVEXITY).length)
      throw new Error(`“${cells.join(" ")}” is not a row of ${headings}.`);
    return cells.map((cell, index) => fields[index].unit.read(cell));
  }

  function joined(rows) {
    const period = (row) => Object.fromEntries(row.map((value, index) => [fields[index].path[0], value]));
    if (periods) return [...(draft.get(path) ?? []), ...rows.map(period)];
    const pillars = asPillars(rows.map(([pillar]) => pillar));
    return { ...draft.get(path), ...Object.fromEntries(rows.map(([, quote], n) => [pillars[n], quote])) };
  }

  const pillarHelp = periods ? "" : " A pillar that the table has takes the new quote.";
  const answer = await askCells(
    `Add to ${words(kind)}`,
    `Type or paste a line for each quote: ${headings}.${pillarHelp}`,
    periods?.example ?? (kind === "fixings" ? "2026-03-19  …" : "5Y  …"),
    (rows) => ({ quotes: joined(rows.map(values)), size: rows.length }),
  );
  if (answer) reshape(() => draft.set(path, answer.quotes), `Took ${count(answer.size, "quote")}.`);
}
