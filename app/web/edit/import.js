// Loads quotes or trades from a file or from pasted cells, through the service's readers.

import { send } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { button, h, note, saveFile } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { fieldSet } from "./controls.js";
import { draft, reshape } from "./draft.js";
import { Form } from "./form.js";
import { keepMarked } from "./marks.js";
import { TEXT } from "./units.js";

const NOT_QUOTES = ["spread_vol", "rating", "loadings"];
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
  { path: ["sheet"], label: "Sheet", unit: TEXT },
  { path: ["encoding"], label: "Encoding", unit: TEXT },
];

export async function importQuotes() {
  const answer = await readSheet(
    "quotes",
    "A name that is already here gets the sheet's quotes, and keeps its rating and loadings.",
  );
  if (!answer) return;
  const credits = Object.entries(answer.credits);
  const merge = () => {
    for (const [name, credit] of credits) {
      const path = ["market", "credits", name];
      const kept = Object.entries(draft.get(path) ?? {}).filter(([field]) => NOT_QUOTES.includes(field));
      draft.set(path, { ...Object.fromEntries(kept), ...credit });
    }
  };
  reshape(merge, [`Loaded ${count(credits.length, "name")}.`, ...answer.warnings].join(" "));
}

/** Trades for which the sheet names no netting set go to the one with the id `openSet`. */
export async function importTrades(openSet = "imported") {
  const replace = h("input", { type: "checkbox" });
  const about = `A trade replaces the one with its id in the same netting set. If the sheet names no sets, its trades go to ${openSet}.`;
  const answer = await readSheet(
    "trades",
    about,
    h("label.check", {}, replace, "Remove all other trades first"),
  );
  if (!answer) return;
  const bySet = Object.entries(Array.isArray(answer.trades) ? { [openSet]: answer.trades } : answer.trades);
  const merge = () => {
    const sets = draft.data.netting_sets;
    if (replace.checked) draft.data.netting_sets = [];
    for (const [id, trades] of bySet) {
      const set = sets.find((other) => other.id === id) ?? { id };
      const kept = replace.checked ? [] : (set.trades ?? []);
      set.trades = upsert(kept, trades);
      if (Object.hasOwn(answer.counterparties, id)) set.counterparty = answer.counterparties[id];
      if (!draft.data.netting_sets.includes(set)) draft.data.netting_sets.push(set);
    }
  };
  const total = bySet.reduce((sum, [, trades]) => sum + trades.length, 0);
  reshape(
    merge,
    [`Loaded ${count(total, "trade")} into ${count(bySet.length, "netting set")}.`, ...answer.warnings].join(
      " ",
    ),
  );
}

function upsert(trades, newer) {
  const ids = new Set(newer.map((trade) => trade.id));
  return [...trades.filter((trade) => !ids.has(trade.id)), ...newer];
}

function readSheet(kind, about, extra) {
  const route = `v1/imports/${kind}`;
  const options = new Form({});
  const file = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx",
    onchange: () => (text.value = ""),
  });
  const text = h("textarea", { spellcheck: "false", oninput: () => (file.value = "") });
  const fields = fieldSet(options, [], OPTIONS);
  keepMarked(fields, options);
  const template = async () => saveFile(`${kind}.csv`, await (await send("GET", `${route}/template`)).blob());
  const body = [
    h("div.title", {}, note(about), button("Download a template", template)),
    h("label.field", {}, "A CSV or XLSX file", file),
    h("label.field", {}, "Or cells pasted with their header row", text),
    note("Set these only if the sheet leaves them open:"),
    fields,
    extra,
  ];

  return ask(`Import ${kind}`, body, "Import", async () => {
    options.report([]);
    try {
      return await (
        await send("POST", `${route}?${new URLSearchParams(options.data)}`, {
          body: file.files[0] ?? text.value,
        })
      ).json();
    } catch (error) {
      const settled =
        error.errors?.filter(({ path }) => OPTIONS.some((option) => option.path[0] === path)) ?? [];
      options.report(settled.map(({ path }) => ({ path, message: "Set this, and import again." })));
      throw error;
    }
  });
}
