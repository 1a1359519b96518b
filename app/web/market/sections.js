// The parts of a market that hold quotes by name: the ways to give each, and the units that a desk quotes in.

import { draft } from "../edit/draft.js";
import { BASIS_POINTS, DECIMAL, PERCENT, pips } from "../edit/units.js";

// An entry is given in one of its section's `ways`. A way lists its fields, and opens on the first.
const CURVE = {
  "Market quotes": ["swap_rates", "deposits", "fras", "futures", "swap_spreads", "over", "swap"],
  "Zero rates": ["zero_rates"],
  "Discount factors": ["discount_factors"],
  "Flat rate": ["flat_rate"],
};
const INSTANTANEOUS = { "Piecewise volatilities": ["volatilities"], "Constant volatility": ["volatility"] };
const LOGNORMAL = { "Implied volatilities": ["implied_volatilities"], ...INSTANTANEOUS };
const HULL_WHITE = {
  "Normal swaptions": ["normal_volatilities", "strip", "swap"],
  "Lognormal swaptions": ["lognormal_volatilities", "shift", "strip", "swap"],
  ...INSTANTANEOUS,
};

export const SECTIONS = {
  discount_curves: { title: "Discount curves", noun: "discount curve", key: "Currency", ways: CURVE },
  forward_curves: { title: "Forward curves", noun: "forward curve", key: "Index", ways: CURVE },
  rate_models: { title: "Rate models", noun: "rate model", key: "Currency", ways: HULL_WHITE },
  fx: { title: "FX", noun: "exchange rate", key: "Pair", ways: LOGNORMAL },
  assets: { title: "Equities and commodities", noun: "asset", key: "Factor", ways: LOGNORMAL },
};

const [RATE, TENTHS_OF_BP] = [PERCENT.withDecimals(3), BASIS_POINTS.withDecimals(1)];

/** The fields that hold a table of quotes, in the order that they are shown. */
export const TABLES = {
  deposits: { label: "Rate", unit: RATE },
  fras: { label: "Rate", unit: RATE },
  futures: { label: "Price", unit: DECIMAL.withDecimals(3) },
  swap_rates: { label: "Rate", unit: RATE },
  swap_spreads: { label: "Spread", unit: TENTHS_OF_BP },
  zero_rates: { label: "Rate", unit: RATE },
  discount_factors: { label: "Factor", unit: DECIMAL },
  forward_points: { label: "Points" },
  basis_swaps: { label: "Spread", unit: TENTHS_OF_BP },
  forwards: { label: "Price", unit: DECIMAL },
  volatilities: { label: "Volatility", unit: PERCENT },
  implied_volatilities: { label: "Volatility", unit: PERCENT },
  fixings: { label: "Price", unit: DECIMAL },
  normal_volatilities: { label: "Volatility", unit: TENTHS_OF_BP, isMatrix: true },
  lognormal_volatilities: { label: "Volatility", unit: PERCENT, isMatrix: true },
};

/** An entry is `{section, name, path}`. */
export const entryOf = (section, name) => ({ section, name, path: ["market", section, name] });

export const exists = ({ section, path }) => Object.hasOwn(SECTIONS, section) && Boolean(draft.get(path));

export const addressOfEntry = ({ section, name }) => `#/market/${new URLSearchParams({ [section]: name })}`;

/** The unit of one of an entry's `TABLES`. */
export function unitIn({ section, name }, field) {
  if (field === "forward_points") return pips(name.endsWith("JPY") ? -2 : -4);
  return section === "rate_models" && field === "volatilities" ? TENTHS_OF_BP : TABLES[field].unit;
}
