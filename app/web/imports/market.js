// Joins a sheet's curves, volatilities, fixings and correlations to the page's market.

import { draft, reshape } from "../edit/draft.js";
import { namesAt } from "../edit/grid.js";
import { card, h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { isObject } from "../lib/json.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { SECTIONS, TABLES } from "../market/sections.js";
import { given, importSheet, looseKey } from "./dialog.js";

// These say how quotes are taken, so they outlast new quotes that can use them.
const TERMS = ["swap", "strip"];
const READINGS = [
  textColumn("Cells", ({ sheet, cells }) => (sheet ? `${sheet}!${cells}` : cells)),
  textColumn("Go to", (reading) => h("div.prose", {}, reading.field.split(".").join(" › "))),
  textColumn("Read as", (reading) => reading.unit),
  numberColumn("Quotes", (reading) => reading.quotes),
];

export const importMarket = () => importSheet("market", plan);

/** A change is `{path, value, name, effect}`: what the market will hold at a path, and that in words. */
function plan(sheet) {
  const changes = [
    ...dateChange(sheet.as_of),
    ...Object.keys(SECTIONS).flatMap((section) => entryChanges(section, sheet[section] ?? {})),
    ...fixingChanges(sheet.fixings ?? {}),
    ...correlationChange(sheet.correlations ?? []),
  ];
  const columns = [
    textColumn("Part", (change) => change.name),
    textColumn("Effect", (change) => h("div.prose", {}, change.effect)),
  ];
  function merge() {
    for (const { path, value } of changes) draft.set(["market", ...path], value);
  }
  return {
    element: [
      card("What changes", null, table("What changes", columns, changes)),
      card("How the quotes are read", null, table("How the quotes are read", READINGS, sheet.readings ?? [])),
    ],
    apply: () => reshape(merge, `Loaded ${count(changes.length, "part")} of the market.`),
  };
}

function dateChange(value) {
  const old = draft.data.market.as_of;
  if (!value || value === old) return [];
  const effect = h("b", {}, `Goes from ${old} to ${value}, also for the quotes that stay.`);
  return [{ path: ["as_of"], value, name: "Date", effect }];
}

/** The page's spelling of a name, if it has the name. */
function known(section, name) {
  const names = namesAt(["market", section]);
  return names.includes(name) ? name : (names.find((each) => looseKey(each) === looseKey(name)) ?? name);
}

const entryChanges = (section, entries) =>
  Object.entries(entries).map(([name, entry]) => {
    const path = [section, known(section, name)];
    const [old, fresh] = [given(draft.get(["market", ...path])), given(entry)];
    const replaced = replacedBy(Object.fromEntries(fresh), SECTIONS[section].ways);
    const [lost, kept] = [true, false].map((goes) => old.filter(([field]) => replaced.has(field) === goes));
    const effect = [
      lost.length ? `Replaces ${listed(lost)} with` : old.length ? "Adds" : "New:",
      ` ${listed(fresh)}. `,
      kept.length > 0 && h("b", {}, `Keeps ${listed(kept)}.`),
    ];
    const value = overlaid(Object.fromEntries(kept), Object.fromEntries(fresh));
    return { path, value, name: `${path[1]} ${SECTIONS[section].noun}`, effect };
  });

/** A curve or a volatility is replaced as a whole, so that old and new quotes never mix in it. */
function replacedBy(entry, ways) {
  const isNew = (field) => field in entry && !TERMS.includes(field);
  const rivals = [Object.values(ways), [["yield"], ["forwards"]]].flatMap((all) => {
    const way = all.find((fields) => fields.some(isNew));
    return way ? all.flat().filter((field) => !(TERMS.includes(field) && way.includes(field))) : [];
  });
  return new Set([...Object.keys(entry).filter((field) => !/(swap|fixings)$/.test(field)), ...rivals]);
}

/** A sheet that names a swap's index leaves its other conventions as they are. */
function overlaid(old, fresh) {
  if (!isObject(old) || !isObject(fresh)) return fresh;
  const entries = Object.entries(fresh).map(([key, value]) => [key, overlaid(old[key], value)]);
  return { ...old, ...Object.fromEntries(entries) };
}

function listed(fields) {
  const size = (field, value) =>
    TABLES[field].isMatrix
      ? Object.values(value).flatMap((row) => Object.keys(row ?? {}))
      : Object.keys(value);
  const describe = ([field, value]) => {
    const name = words(field).replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase());
    if (field.endsWith("swap")) return `${name} conventions`;
    if (Object.hasOwn(TABLES, field)) return `${name} (${size(field, value).length})`;
    return isObject(value) ? name : `${name} ${value}`;
  };
  return fields.map(describe).join(", ");
}

const fixingChanges = (fixings) =>
  Object.entries(fixings).map(([index, rates]) => {
    const path = ["fixings", known("fixings", index)];
    const old = draft.get(["market", ...path]) ?? {};
    const effect = joined(Object.keys(rates), Object.keys(old), "date");
    return { path, value: { ...old, ...rates }, name: `${path[1]} fixings`, effect };
  });

function correlationChange(fresh) {
  if (!fresh.length) return [];
  const old = draft.data.market.correlations ?? [];
  const pairOf = ({ factors }) => JSON.stringify(factors?.toSorted());
  const pairs = fresh.map(pairOf);
  const value = [...old.filter((each) => !pairs.includes(pairOf(each))), ...fresh];
  return [
    { path: ["correlations"], value, name: "Correlations", effect: joined(pairs, old.map(pairOf), "pair") },
  ];
}

function joined(fresh, old, noun) {
  const both = fresh.filter((key) => old.includes(key)).length;
  return `Adds ${count(fresh.length - both, noun)}, replaces ${both} and keeps ${old.length - both}.`;
}
