// Units for a cell that holds a list or a map. Its numbers are shown and read in their own units.

import { isObject } from "../lib/json.js";
import { orJson } from "./units.js";

const SEMICOLON = /\s*;\s*/;
// Any other would not be read back as it was shown.
const isPlainName = (name) => typeof name === "string" && !/;|^[\s[{]|\s$/.test(name);
const split = (text, separator) => text.split(separator).filter(Boolean);

/** "1Y, 2Y" */
export const listOf = (unit, example) =>
  collection(example, {
    fits: (value) => Array.isArray(value) && !value.some(isObject),
    show: (items) => items.map(unit.show).join(", "),
    read: (text) => split(text, /[\s,;]+/).map(unit.read),
  });

/** "Our Bank; Acme, Inc." */
export const namesOf = (example) =>
  collection(example, {
    fits: (value) => Array.isArray(value) && value.every(isPlainName),
    show: (names) => names.join("; "),
    read: (text) => split(text, SEMICOLON),
  });

/** "3Y 4.20; 5Y 4.50" */
export const mapOf = (unit, example) =>
  keyed(unit, example, isObject, (text) => rowsOf(text, 2, 2, "a date and a value"));

/** "FX:EURUSD -10; Our Bank 2". A name may hold spaces and colons, so the value is the last word. */
export function byNameOf(unit, example) {
  function pair(row) {
    const [, name, value] = /^(.*\S)\s+(\S+)$/.exec(row) ?? [];
    if (!name) throw new Error(`“${row}” is not a name and a value. Put a semicolon between entries.`);
    return [name, value];
  }
  const fits = (value) => isObject(value) && Object.keys(value).every(isPlainName);
  return keyed(unit, example, fits, (text) => split(text, SEMICOLON).map(pair));
}

const keyed = (unit, example, fits, pairsOf) =>
  collection(example, {
    symbol: unit.symbol,
    fits,
    show: (map) =>
      Object.entries(map)
        .map(([key, value]) => `${key} ${unit.show(value)}`)
        .join("; "),
    read(text) {
      const rows = pairsOf(text);
      const repeated = rows.find(([key], index) => rows.findIndex(([other]) => other === key) < index);
      if (repeated) throw new Error(`${repeated[0]} is there twice.`);
      return Object.fromEntries(rows.map(([key, value]) => [key, unit.read(value)]));
    },
  });

/** "2026-03-24 -250,000; 1Y 10,000 EUR". The optional `fields` come last. */
export function recordsOf(fields, example) {
  const names = fields.map(({ path }) => path[0]);
  const least = fields.filter((field) => field.required).length;
  const cells = (record) =>
    names.map((name, n) => (record[name] ?? null) !== null && fields[n].unit.show(record[name]));
  const record = (row) => Object.fromEntries(row.map((cell, n) => [names[n], fields[n].unit.read(cell)]));
  const isRecord = (item) => isObject(item) && Object.keys(item).every((key) => names.includes(key));
  return collection(example, {
    fits: (value) => Array.isArray(value) && value.every(isRecord),
    show: (records) => records.map((each) => cells(each).filter(Boolean).join(" ")).join("; "),
    read: (text) => rowsOf(text, least, names.length, `a row of ${names.join(", ")}`).map(record),
  });
}

/** A comma with no space after it groups digits. */
function rowsOf(text, least, most, what) {
  return split(text, /\s*;\s*|,\s+/).map((row) => {
    const cells = split(row, /[\s:]+/);
    if (cells.length < least || cells.length > most)
      throw new Error(`“${row}” is not ${what}. Put a semicolon between entries.`);
    return cells;
  });
}

/** A loaded value of another shape is shown as JSON, so that its error makes sense. */
function collection(example, { symbol, fits, show, read }) {
  return {
    ...orJson({ symbol, read }, example),
    show: (value) => (fits(value) ? show(value) : JSON.stringify(value)),
    hint: fits(example) ? `e.g. ${show(example)}` : undefined,
  };
}
