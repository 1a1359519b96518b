// How a value is shown in a cell, and read back from what is typed. `read` throws what it cannot be sure of.

import { parseJson } from "../lib/json.js";

const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z%]*)$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const FRACTIONS = { "%": -2, bp: -4, bps: -4 };
const MULTIPLES = { k: 3, m: 6, mm: 6, bn: 9 };

/** Moving the exponent keeps 4.1% exactly 0.041, which dividing by 100 does not. */
function shift(value, places) {
  const [digits, exponent] = value.toExponential().split("e");
  return Number(`${digits}e${Number(exponent) + places}`);
}

/** A number shown in units of 10^power. A suffix that is typed overrides the unit. */
function number({ symbol, power = 0, suffixes = {}, grouped = false, decimals = 0, example }) {
  const powers = new Map(Object.entries({ "": power, ...suffixes }));
  const format = new Intl.NumberFormat("en-US", {
    useGrouping: grouped,
    minimumFractionDigits: decimals,
    maximumFractionDigits: 20,
  });
  return {
    symbol,
    numeric: true,
    withDecimals: (least) => number({ symbol, power, suffixes, grouped, decimals: least, example }),
    scale: (value) => shift(value, -power),
    show: (value) =>
      typeof value === "number" ? format.format(shift(value, -power)) : JSON.stringify(value),
    read(text) {
      const clean = text.toLowerCase().replace("−", "-");
      const [, digits, suffix] =
        NUMBER.exec(grouped && GROUPED.test(clean) ? clean.replaceAll(",", "") : clean) ?? [];
      const value = shift(Number(digits), powers.get(suffix));
      if (!(Math.abs(value) <= Number.MAX_SAFE_INTEGER))
        throw new Error(`“${text}” is not a number such as ${example}.`);
      return value;
    },
  };
}

export const DECIMAL = number({ example: "1.25" });
export const WHOLE = number({ suffixes: MULTIPLES, grouped: true, example: "16,384" });
export const AMOUNT = number({ suffixes: MULTIPLES, grouped: true, example: "2,500,000 or 2.5m" });
export const PERCENT = number({
  symbol: "%",
  power: -2,
  decimals: 2,
  suffixes: FRACTIONS,
  example: "4.25 or 425bp",
});
export const BASIS_POINTS = number({ symbol: "bp", power: -4, suffixes: FRACTIONS, example: "120 or 1.2%" });
export const pips = (power) =>
  number({ symbol: `pips of ${shift(1, power)}`, power, decimals: 1, example: "183.8" });

export const TEXT = { show: String, read: (text) => text };

/** Also takes the JSON of a list or a map, for the few fields that hold one. */
export const orJson = (unit, example) => ({
  ...unit,
  show: (value) => (typeof value === "object" ? JSON.stringify(value) : unit.show(value)),
  read(text) {
    try {
      return /^[[{]/.test(text) ? parseJson(text) : unit.read(text);
    } catch (error) {
      throw error instanceof SyntaxError
        ? new Error(`“${text}” is not JSON such as ${JSON.stringify(example)}.`)
        : error;
    }
  },
});

/** Also takes "never", for null. */
export const orNever = (unit) => ({
  ...unit,
  nullText: "never",
  read: (text) => (/^never$/i.test(text) ? null : unit.read(text)),
});
