// Rows of cells, typed or pasted from a spreadsheet into a dialog.

import { ask } from "../lib/dialog.js";
import { h, note } from "../lib/dom.js";

/** Resolves to `read(rows)`, which may throw. Cells are parted by tabs, or by spaces in text that has no tab. */
export function askCells(title, help, example, read) {
  const text = h("textarea.short", { required: true, spellcheck: "false", placeholder: example });
  return ask(title, [note(help), h("label.field", {}, "Cells", text)], "OK", () => {
    const lines = text.value.split(/\r?\n/).filter((line) => line.trim());
    if (!lines.length) throw new Error("Type or paste some cells.");
    const split = (line) => (text.value.includes("\t") ? line.split("\t") : line.trim().split(/\s+/));
    const cells = (line) => split(line.trimEnd()).map((cell) => cell.trim());
    return read(lines.map(cells));
  });
}

/** Headings as the keys of quotes. Throws unless each is a tenor or a date, and is there once. */
export function asPillars(headings) {
  const pillars = headings.map((heading) => heading.toUpperCase());
  for (const [index, pillar] of pillars.entries()) {
    if (!/^((\d+[DWMY])+|\d{4}-\d\d-\d\d|ON|TN|SN)$/.test(pillar))
      throw new Error(`“${headings[index]}” is not a tenor or a date, such as 5Y or 2031-06-20.`);
    if (pillars.indexOf(pillar) < index) throw new Error(`${pillar} is there twice.`);
  }
  return pillars;
}
