// Reads a file or pasted cells through the service, and shows what importing them would do before it is done.

import { fieldSet } from "../edit/controls.js";
import { Form } from "../edit/form.js";
import { keepMarked } from "../edit/marks.js";
import { TEXT } from "../edit/units.js";
import { json, send } from "../lib/api.js";
import { ask, refusals } from "../lib/dialog.js";
import { button, fill, h, note, saveFile, warningList } from "../lib/dom.js";
import { live } from "../lib/live.js";
import { columnMap } from "./columns.js";

const UNITS = [
  ["bp", "Basis points"],
  ["percent", "Percent"],
  ["decimal", "Decimals"],
];
const OPTIONS = [
  { path: ["spread_unit"], label: "Spreads are in", options: UNITS },
  { path: ["rate_unit"], label: "Rates are in", options: UNITS },
  {
    path: ["decimal"],
    label: "Decimal mark",
    options: [
      ["point", "Point: 1,234.5"],
      ["comma", "Comma: 1.234,5"],
    ],
  },
  {
    path: ["date_order"],
    label: "Dates",
    options: [
      ["dmy", "Day first"],
      ["mdy", "Month first"],
    ],
  },
  { path: ["sheet"], label: "Only the sheet", unit: TEXT },
  // No sheet's name can hold a slash.
  { path: ["ignore_sheet"], label: "Sheets to leave out", unit: TEXT, fallback: "Old / Notes" },
  { path: ["encoding"], label: "Encoding", unit: TEXT },
];

/**
 * `plan(answer)` returns `{element, apply}`: what the import would do, and a function that does it or throws why not.
 * Resolves to whether it was done.
 */
export async function importSheet(kind, plan, extra) {
  const route = `v1/imports/${kind}`;
  const closed = new AbortController();
  const confirm = h("button.primary", { disabled: true }, "Import");
  const options = new Form({});
  const columns = columnMap(reread);
  const outcome = h("div.stack");
  let [content, apply] = ["", null];

  async function read(signal) {
    const body = await content;
    if (body === "") return null;
    const { ignore_sheet: ignored = "", ...others } = options.data;
    const sheets = ignored.split("/").map((name) => ["ignore_sheet", name.trim()]);
    const query = [...Object.entries(others), ...sheets.filter(([, name]) => name), ...columns.query()];
    return json("POST", `${route}?${new URLSearchParams(query)}`, { body, signal });
  }

  function show(answer) {
    options.report([]);
    if (!answer) return fill(outcome, note("Choose a file or paste cells, to see how they are read."));
    columns.show(answer);
    const planned = plan(answer);
    fill(outcome, warningList(answer.warnings), planned.element);
    apply = planned.apply;
    confirm.disabled = false;
  }

  function refuse({ errors, body }) {
    const settled = errors.filter(({ path }) => OPTIONS.some((option) => option.path[0] === path));
    options.report(settled.map(({ path }) => ({ path, message: "The sheet needs this." })));
    fill(outcome, h("ul.refusal", { role: "alert" }, refusals(errors)));
    if (body.columns?.length) columns.show(body);
  }

  const preview = live(outcome, { ask: read, show, refuse, signal: closed.signal });
  function reread() {
    confirm.disabled = true;
    preview.update();
  }

  function take(source, other) {
    [content, other.value] = [source, ""];
    columns.hide();
    reread();
  }
  const file = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx",
    // A browser reports no change when the same file is chosen again, though it may have been saved since.
    onclick: () => file.value && take("", file),
    onchange: () => take(file.files[0]?.arrayBuffer() ?? "", text),
  });
  const text = h("textarea", { spellcheck: "false", oninput: () => take(text.value, file) });
  const fields = fieldSet(options, [], OPTIONS);
  keepMarked(fields, options);
  options.on("edit", reread);
  show(null);

  const template = async () => saveFile(`${kind}.csv`, await (await send("GET", `${route}/template`)).blob());
  const source = [
    h("label.field", {}, "A CSV or XLSX file", file),
    h("label.field", {}, "Or cells pasted with their header row", text),
    note("Set these only if the sheet leaves them open:"),
    fields,
    h("div.title", {}, extra, h("div.tools", {}, button("Download a template", template))),
  ];
  const body = h(
    "div.sidebar.wide.import",
    {},
    h("div.stack", {}, source),
    h("div.stack", {}, columns.element, preview.element),
  );
  const isDone = await ask(`Import ${kind}`, body, confirm, async () => {
    await apply();
    return true;
  });
  closed.abort();
  return isDone;
}

/** Names that differ only in case, spacing or punctuation share a key. */
export const looseKey = (name) => name.toLowerCase().replace(/[\s\p{P}]/gu, "");

/** The fields of an entry that hold something. */
export const given = (entry) =>
  Object.entries(entry ?? {}).filter(([, value]) => value !== null && JSON.stringify(value) !== "{}");
