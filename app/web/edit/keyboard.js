// A spreadsheet's habits in an editable table: moving by arrows and Enter, and pasting a block of cells.

import { toast } from "../lib/toast.js";

const STEPS = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };

export function moveBetweenRows(event) {
  if (!(event.key in STEPS) || !event.target.matches("td input") || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const next = inputBeside(event.target, event.shiftKey ? -1 : STEPS[event.key], 0);
  next?.focus();
  next?.select();
}

export function pasteBlock(event) {
  const lines = event.clipboardData
    .getData("text")
    .replace(/\r?\n$/, "")
    .split(/\r?\n/);
  const cells = lines.flatMap((line, down) =>
    line.split("\t").map((text, across) => ({ text, down, across })),
  );
  if (cells.length < 2 || !event.target.matches("td input")) return;
  event.preventDefault();
  const inputs = cells.map(({ down, across }) => inputBeside(event.target, down, across));
  if (!inputs.every(Boolean))
    return toast("Nothing was pasted: the block does not fit here. Add rows first, or use Import.");
  inputs.forEach((input, index) => {
    input.value = cells[index].text;
    for (const name of ["input", "change"]) input.dispatchEvent(new Event(name));
  });
}

function inputBeside(input, down, across) {
  const rows = [...input.closest("tbody").querySelectorAll("tr:not(.fault)")];
  const row = rows[rows.indexOf(input.closest("tr")) + down];
  return row?.cells[input.closest("td").cellIndex + across]?.querySelector("input");
}
