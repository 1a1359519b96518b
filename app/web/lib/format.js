// Figures as a desk reads them.

const isMissing = (value) => value === null || value === undefined;

export function fixed(value, digits = 0) {
  if (isMissing(value)) return "–";
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value.toLocaleString("en-US", options).replace("-", "−");
}

/** Whole units, but with decimals where `scale` is small, as on a notional of 1. */
export function money(value, scale = value) {
  const size = Math.abs(scale ?? 0);
  return fixed(value, size >= 100 || size < 5e-5 ? 0 : size >= 1 ? 2 : 4);
}

export const signed = (value, scale) => money(value, scale).replace(/^(?=.*[1-9])\d/, "+$&");
export const percent = (value, digits = 2) => (isMissing(value) ? "–" : `${fixed(value * 100, digits)}%`);
export const basisPoints = (value, digits = 2) =>
  isMissing(value) ? "–" : `${fixed(value * 1e4, digits)} bp`;
export const plusMinus = (estimate) => `± ${money(estimate.std_error, estimate.value)}`;
export const count = (number, noun) => `${fixed(number)} ${noun}${number === 1 ? "" : "s"}`;
export const moment = (iso) =>
  new Date(iso).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });

const CAPITALS = /\b(cds|csa|cva|dva|fra|fva|fx|id|imm|isda|npv|pfe|epe|cs01)\b/g;

/** "fx_forward" → "FX forward" */
export function words(name) {
  const text = name
    .replace(/\b(multi|pre|risk|cross|z)_/, "$1-")
    .replace(/^fras$/, "FRAs")
    .replace(/^legs\.(\d+)/, (_, index) => `leg ${Number(index) + 1}`)
    .replace(/[_.]/g, " ")
    .replace(CAPITALS, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}
