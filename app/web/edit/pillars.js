// The tenors and dates that quotes are keyed by.

import { draft } from "./draft.js";

const DAYS = { D: 1, W: 7, M: 365 / 12, Y: 365 };
const ONE_DAY_QUOTES = ["ON", "TN", "SN"];

/** Rough, and only to order pillars and to place them on a chart. */
export function daysTo(pillar) {
  if (ONE_DAY_QUOTES.includes(pillar)) return ONE_DAY_QUOTES.indexOf(pillar) - ONE_DAY_QUOTES.length;
  if (!/^(\d+[DWMY])+$/i.test(pillar))
    return (new Date(pillar) - new Date(draft.data.market.as_of)) / 864e5 || 0;
  const parts = [...pillar.toUpperCase().matchAll(/(\d+)(.)/g)];
  return parts.reduce((days, [, number, unit]) => days + number * DAYS[unit], 0);
}

/** Each pillar once, from the shortest. */
export const inOrder = (pillars) => [...new Set(pillars)].sort((a, b) => daysTo(a) - daysTo(b));
