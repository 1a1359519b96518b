// Editable tables over the draft. A row is `{path, name}`: where its object is, and what to call it.

import { askName } from "../lib/dialog.js";
import { button, h, note } from "../lib/dom.js";
import { table } from "../lib/table.js";
import { control, heading } from "./controls.js";
import { draft, reshape } from "./draft.js";
import { isWithin } from "./form.js";
import { moveBetweenRows, pasteBlock } from "./keyboard.js";
import { CREDIT_FIELDS } from "./schema.js";

export function grid(label, columns, rows) {
  if (!rows.length) return note("None.");
  const element = table(label, columns, rows, {
    attributes: (row) => ({ "data-path": row.path.join(".") }),
    key: `${label} ${rows[0].path.slice(0, -1)}`,
    reveal: rows.findIndex((row) => isWithin(draft.sought, row.path.join("."))),
  });
  return h("div.grid", { onkeydown: moveBetweenRows, onpaste: pasteBlock }, element);
}

export const fieldColumn = (field) => ({
  label: heading(field),
  help: field.help,
  numeric: field.unit?.numeric,
  cell: (row) => control(draft, [...row.path, ...field.path], field, `${row.name}, ${heading(field)}`),
});

export const removal =
  ({ path, name }) =>
  () =>
    reshape(() => draft.remove(path), `Removed ${name}.`);

export const removeColumn = (remove) => ({
  label: "",
  cell: (row) =>
    button("×", () => reshape(() => remove(row), `Removed ${row.name}.`), {
      class: "remove",
      "aria-label": `Remove ${row.name}`,
    }),
});

export const REMOVE_COLUMN = removeColumn(({ path }) => draft.remove(path));

export const namesAt = (path) => Object.keys(draft.get(path) ?? {});

/** The rows of the map at `path`. */
export const entryRows = (path) => namesAt(path).map((name) => ({ path: [...path, name], name }));

/** The rows of the list at `path`, each called `name(item, index)`. */
export const itemRows = (path, name) =>
  (draft.get(path) ?? []).map((item, index) => ({ path: [...path, index], name: name(item, index), item }));

/** The column of a map's keys. A click renames one, and keeps its place. */
export const nameColumn = (label) => ({
  label,
  cell: ({ path }) =>
    button(path.at(-1), () => rename(path.slice(0, -1), path.at(-1), label), {
      class: "name",
      title: "Rename",
    }),
});

export async function rename(path, old, label) {
  const name = await askName(`Rename ${old}`, label, namesAt(path), old);
  if (!name) return;
  const entries = Object.entries(draft.get(path)).map(([key, value]) => [key === old ? name : key, value]);
  reshape(() => {
    draft.set(path, Object.fromEntries(entries));
    if (path.join(".") === "market.credits") followRenamedCredit(old, name);
  });
  return name;
}

function followRenamedCredit(old, name) {
  const sets = draft.data.netting_sets;
  for (const holder of [draft.data, ...sets, ...sets.flatMap((set) => set.trades ?? [])]) {
    for (const field of CREDIT_FIELDS) if (holder[field] === old) holder[field] = name;
  }
  for (const credit of Object.values(draft.data.market.credits)) {
    const peers = credit?.proxy?.peers;
    if (Array.isArray(peers)) credit.proxy.peers = peers.map((peer) => (peer === old ? name : peer));
  }
}

/** A button that asks for a name, and adds `blank()` under it to the map at `path`. */
export function addEntry(path, noun, label, blank = () => ({})) {
  return button(`Add ${noun}`, async () => {
    const name = await askName(`Add ${noun}`, label, namesAt(path));
    if (name) reshape(() => draft.set([...path, name], blank()));
  });
}
