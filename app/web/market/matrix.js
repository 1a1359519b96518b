// A swaption matrix: a row an expiry, and a column a tenor. An empty cell is no quote.

import { control, heading } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { grid, namesAt, removeColumn } from "../edit/grid.js";
import { inOrder } from "../edit/pillars.js";
import { ask } from "../lib/dialog.js";
import { button, card, h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { askCells, asPillars } from "./cells.js";
import { unitIn } from "./sections.js";

const USUAL = ["1Y", "2Y", "5Y", "10Y"];

/** Rows and columns that were added and may still be empty, by matrix. */
const added = new Map();

export const tenorsOf = (matrix) => inOrder(Object.values(matrix).flatMap((row) => Object.keys(row ?? {})));

export function matrixCard(entry, kind) {
  const path = [...entry.path, kind];
  const [id, unit] = [path.join("."), unitIn(entry, kind)];
  const title = heading({ label: words(kind), unit });
  const blank = added.get(id) ?? { Expiry: [], Tenor: [] };
  const orUsual = (pillars) => (pillars.length ? inOrder(pillars) : USUAL);
  const axes = {
    Expiry: orUsual([...namesAt(path), ...blank.Expiry]),
    Tenor: orUsual([...tenorsOf(draft.get(path) ?? {}), ...blank.Tenor]),
  };

  /** Renames a row or a column. With no `old` it adds one, and with no `name` it removes one. */
  function change(axis, old, name) {
    const renamed = (map) =>
      Object.fromEntries(
        Object.entries(map ?? {})
          .map(([key, value]) => [key === old ? name : key, value])
          .filter(([key]) => key !== undefined),
      );
    const rows = Object.entries(draft.get(path) ?? {}).map(([expiry, row]) => [expiry, renamed(row)]);
    const quoted = rows.filter(([, row]) => Object.keys(row).length);
    draft.set(path, axis === "Expiry" ? renamed(draft.get(path)) : Object.fromEntries(quoted));
    const all = { ...axes, [axis]: [...axes[axis].filter((key) => key !== old), ...(name ? [name] : [])] };
    const [expiries, tenors] = [namesAt(path), tenorsOf(draft.get(path))];
    added.set(id, {
      Expiry: all.Expiry.filter((expiry) => !expiries.includes(expiry)),
      Tenor: all.Tenor.filter((tenor) => !tenors.includes(tenor)),
    });
  }

  async function name(axis, old) {
    const input = h("input", { value: old, required: true, spellcheck: "false" });
    const question = old ? `Rename ${old}` : `Add ${axis.toLowerCase()}`;
    const others = axes[axis].filter((key) => key !== old);
    const pillar = await ask(question, h("label.field", {}, axis, input), "OK", () => {
      const [typed] = asPillars([input.value.trim()]);
      if (others.includes(typed)) throw new Error(`There is already a ${typed}.`);
      return typed;
    });
    if (pillar) reshape(() => change(axis, old, pillar));
  }

  async function paste() {
    const matrix = await askCells(
      "Paste a matrix",
      `Tenors across the top, expiries down the side, and quotes in ${unit.symbol}. It replaces this matrix.`,
      "Expiry  2Y  5Y\n1Y  …  …",
      (rows) => readMatrix(rows, unit),
    );
    if (!matrix) return;
    added.delete(id);
    reshape(() => draft.set(path, matrix), "The matrix is replaced.");
  }

  const nameButton = (axis, key) => button(key, () => name(axis, key), { class: "name", title: "Rename" });
  const tenorColumn = (tenor) => ({
    label: [
      button("×", () => reshape(() => change("Tenor", tenor), `Removed tenor ${tenor}.`), {
        class: "remove",
        "aria-label": `Remove tenor ${tenor}`,
      }),
      nameButton("Tenor", tenor),
    ],
    numeric: true,
    cell: ({ expiry }) =>
      control(draft, [...path, expiry, tenor], { path: [expiry, tenor], unit }, `${expiry} into ${tenor}`),
  });
  const columns = [
    { label: "Expiry", cell: ({ expiry }) => nameButton("Expiry", expiry) },
    ...axes.Tenor.map(tenorColumn),
    removeColumn(({ expiry }) => change("Expiry", expiry)),
  ];
  const rows = axes.Expiry.map((expiry) => ({ path: [...path, expiry], name: `expiry ${expiry}`, expiry }));
  const tools = [
    button("Paste", paste),
    button("Add expiry", () => name("Expiry")),
    button("Add tenor", () => name("Tenor")),
  ];
  const element = card(title, tools, grid(title, columns, rows));
  element.classList.add("matrix");
  element.dataset.path = id;
  return element;
}

/** The top row's first cell is the corner, unless it is a tenor. */
function readMatrix([top, ...rows], unit) {
  const tenors = asPillars(/^\d+[MY]$/i.test(top[0]) ? top : top.slice(1));
  const expiries = asPillars(rows.map(([expiry]) => expiry));
  const quoted = rows.map(([, ...cells], index) => {
    if (cells.length > tenors.length) throw new Error(`Row ${expiries[index]} has more quotes than tenors.`);
    const quotes = cells.flatMap((cell, column) => (cell ? [[tenors[column], unit.read(cell)]] : []));
    if (!quotes.length) throw new Error(`Row ${expiries[index]} has no quote.`);
    return [expiries[index], Object.fromEntries(quotes)];
  });
  if (!quoted.length) throw new Error("A matrix needs a row of tenors, and a row for each expiry.");
  return Object.fromEntries(quoted);
}
