// A table that shows a page of its rows at a time, so that a large book stays quick.

import { button, h, refill } from "./dom.js";
import { fixed } from "./format.js";

export const PAGE = 50;
const firstRows = new Map();

/**
 * A column is `{label, cell(row), numeric?, help?}`. `attributes(row)` goes on each row's element.
 * A table with a `key` remembers its page, and `reveal` is the index of a row to open on.
 */
export function table(label, columns, rows, { attributes, footer, key, reveal = -1 } = {}) {
  const element = h("div.table");
  const align = (column) => (column.numeric ? "numeric" : null);
  const head = (column) =>
    column.label
      ? h("th", { scope: "col", class: align(column), title: column.help }, column.label)
      : h("td");
  const line = (row) =>
    h(
      "tr",
      attributes?.(row),
      columns.map((column) => h("td", { class: align(column) }, column.cell(row))),
    );

  function showPageOf(index) {
    const first = Math.max(0, Math.min(index, rows.length - 1));
    const start = first - (first % PAGE);
    const end = Math.min(start + PAGE, rows.length);
    if (key) firstRows.set(key, start);
    const parts = [
      h("thead", {}, h("tr", {}, columns.map(head))),
      h("tbody", {}, rows.slice(start, end).map(line)),
      footer && h("tfoot", {}, line(footer)),
    ];
    refill(
      element,
      h("div.scroll", {}, h("table", { "aria-label": label }, parts)),
      pager(start, rows.length, showPageOf),
    );
    element.dispatchEvent(new Event("paged", { bubbles: true }));
  }

  showPageOf(reveal >= 0 ? reveal : (firstRows.get(key) ?? 0));
  return element;
}

/** For the page that begins at row `start`. `turn(start)` shows another. */
export function pager(start, total, turn) {
  const end = Math.min(start + PAGE, total);
  const step = (text, to, isLast) =>
    button(text, () => isLast || turn(to), { "aria-disabled": String(isLast) });
  const parts = [
    `${fixed(start + 1)}–${fixed(end)} of ${fixed(total)}`,
    step("Previous", start - PAGE, start === 0),
    step("Next", end, end === total),
  ];
  return total > PAGE && h("div.pager", {}, parts);
}

export const textColumn = (label, cell) => ({ label, cell });
export const numberColumn = (label, cell) => ({ label, cell, numeric: true });
