// Joins a sheet's quotes to the names that the page already has.

import { draft, reshape } from "../edit/draft.js";
import { namesAt } from "../edit/grid.js";
import { CREDIT_CURVE } from "../edit/schema.js";
import { card, h, refill, select } from "../lib/dom.js";
import { count, percent, words } from "../lib/format.js";
import { isObject } from "../lib/json.js";
import { table, textColumn } from "../lib/table.js";
import { given, importSheet, looseKey } from "./dialog.js";

const CREDITS = ["market", "credits"];
const KINDS = [...CREDIT_CURVE.kinds, CREDIT_CURVE.flat, CREDIT_CURVE.proxy];
// A sheet's curve replaces these as a whole. Any other field stays, unless the sheet gives it.
const CURVE = [...KINDS, "coupon"];
const MOST_PEERS = 5;

export const importQuotes = () => importSheet("quotes", plan);

function plan({ credits }) {
  // A name that is not the page's may be another spelling of one, or its ticker.
  const unquoted = namesAt(CREDITS).filter((name) => !Object.hasOwn(credits, name));
  const byKey = Map.groupBy(unquoted, looseKey);
  const rows = Object.entries(credits).map(([name, credit]) => {
    const isKnown = Boolean(draft.get([...CREDITS, name]));
    const alike = byKey.get(looseKey(name));
    return { name, credit, isKnown, target: !isKnown && alike?.length === 1 ? alike[0] : name };
  });

  function nameCell(row) {
    if (row.isKnown || !unquoted.length) return row.name;
    const options = [
      [row.name, `${row.name} is new`],
      ...unquoted.map((name) => [name, `${row.name} is ${name}`]),
    ];
    function pick(target) {
      row.target = target;
      show(row);
    }
    return select(options, row.target, pick, { "aria-label": `Name for ${row.name}` });
  }
  const columns = [
    textColumn("Name", nameCell),
    textColumn("Effect", (row) =>
      h("div.prose", {}, effect(draft.get([...CREDITS, row.target]), row.credit)),
    ),
  ];
  const list = h("div");
  const show = (row) => refill(list, table("Names", columns, rows, { reveal: rows.indexOf(row) }));
  show();

  function apply() {
    for (const [target, same] of Map.groupBy(rows, (row) => row.target)) {
      if (same.length > 1) throw new Error(`${same[0].name} and ${same[1].name} cannot both be ${target}.`);
    }
    const merge = () => {
      for (const { target, credit } of rows) {
        const kept = given(draft.get([...CREDITS, target])).filter(([field]) => !CURVE.includes(field));
        draft.set([...CREDITS, target], Object.fromEntries([...kept, ...given(credit)]));
      }
    };
    reshape(merge, `Loaded ${count(rows.length, "name")}.`);
  }

  return { element: card(`${count(rows.length, "name")} to import`, null, list), apply };
}

/** All that the sheet's entry adds to the page's, changes in it, or takes from it. */
function effect(old, credit) {
  if (!old) return `New: ${curveOf(credit)}.`;
  const fresh = new Map(given(credit));
  const others = given(old).filter(([field]) => !CURVE.includes(field));
  const kept = others.filter(([field]) => !fresh.has(field)).map(([field]) => words(field).toLowerCase());
  const changes = others
    .filter(
      ([field, value]) => fresh.has(field) && JSON.stringify(fresh.get(field)) !== JSON.stringify(value),
    )
    .map(([field, value]) => `${words(field)} goes from ${text(value)} to ${text(fresh.get(field))}. `);
  const replaced = `Replaces ${curveOf(old)} with ${curveOf(credit)}. `;
  return [replaced, h("b", {}, changes), kept.length > 0 && `Keeps its ${kept.join(", ")}.`];
}

function curveOf(credit) {
  const [kind, quotes] = given(credit).find(([field]) => KINDS.includes(field)) ?? ["no quotes"];
  if (kind === CREDIT_CURVE.proxy) return proxyOf(quotes);
  const pillars = kind === CREDIT_CURVE.flat || !quotes ? "" : ` at ${Object.keys(quotes).join(", ")}`;
  return words(kind).toLowerCase() + pillars;
}

function proxyOf({ by, peers, multiple }) {
  const terms = [
    by?.length && `by ${by.join(", ")}`,
    peers?.length && `on ${peers.length > MOST_PEERS ? count(peers.length, "peer") : peers.join(", ")}`,
    (multiple ?? 1) !== 1 && `times ${multiple}`,
  ];
  return ["a proxy", ...terms].filter(Boolean).join(" ");
}

function text(value) {
  if (!isObject(value)) return typeof value === "number" ? percent(value) : String(value);
  const entries = Object.entries(value).map(([key, each]) => `${key} ${text(each)}`);
  return entries.join("; ") || "none";
}
