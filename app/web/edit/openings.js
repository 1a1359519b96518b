// The products on offer, and the terms that each opens on.

import { words } from "../lib/format.js";
import { PRODUCTS } from "./schema.js";

/** What a desk calls a product, and the API a type with some more fields. */
export const VARIANTS = {
  cancellable_swap: "Cancellable swap",
  bermudan: "Bermudan swaption",
  resetting_swap: "Resetting cross-currency swap",
  ndf: "Non-deliverable forward",
};

export const PRODUCT_OPTIONS = [
  ...[...PRODUCTS.keys()].map((type) => [type, words(type)]),
  ...Object.entries(VARIANTS),
];

/** A trade with no id. */
export function opening(product, market, currency) {
  const [name, credit] = Object.entries(market.credits ?? {})[0] ?? [];
  const [pair, fx] = Object.entries(market.fx ?? {})[0] ?? [];
  const [asset, commodity] =
    Object.entries(market.assets ?? {}).find(([key]) => key.startsWith("COM:")) ?? [];
  const [first, second] = [pair?.slice(0, 3), pair?.slice(3)];
  const [notional, strike, fixed] = [10e6, fx?.spot, { rate: 0.04 }];
  const swap = { currency, notional, direction: "receive_fixed", end: "5Y", fixed };
  const swaption = { direction: "buy", settlement: "physical", swap: { ...swap, start: "1Y" } };
  const bought = { pair, direction: "buy", notional };
  const leg = (currency, notional) => ({ currency, notional, floating: {} });
  const crossCurrency = {
    end: "5Y",
    pay: leg(first, notional),
    receive: leg(second, Math.round(notional * strike) || undefined),
  };
  const terms = {
    swap,
    cancellable_swap: { type: "swap", ...swap, cancellation: { by: "investor", dates: ["2Y", "3Y"] } },
    swaption: { ...swaption, expiry: "1Y", swap },
    bermudan: { type: "swaption", ...swaption, exercise_dates: ["1Y", "2Y", "3Y"] },
    multi_leg_swap: {
      end: "5Y",
      legs: [
        { direction: "receive", currency, notional, fixed },
        { direction: "pay", ...leg(currency, notional) },
      ],
    },
    cross_currency_swap: crossCurrency,
    resetting_swap: {
      type: "cross_currency_swap",
      ...crossCurrency,
      receive: { ...crossCurrency.receive, fx_reset: {} },
    },
    fra: { currency, notional, direction: "pay_fixed", rate: fixed.rate, start: "3M", end: "6M" },
    fx_forward: { ...bought, strike, maturity: "1Y" },
    ndf: {
      type: "fx_forward",
      ...bought,
      strike,
      maturity: "1Y",
      fixing_date: "363D",
      settlement_currency: second,
    },
    fx_swap: { ...bought, near: { maturity: "1W", strike }, far: { maturity: "6M", strike } },
    fx_option: { ...bought, option: "call", strike, expiry: "1Y" },
    commodity_swap: {
      asset,
      direction: "buy",
      quantity: 10000,
      strike: commodity?.spot,
      start: "1M",
      end: "13M",
    },
    cds: {
      reference: name,
      currency: credit?.currency,
      direction: "buy",
      notional,
      coupon: 0.01,
      maturity: "5Y",
    },
    bond: { issuer: name, currency: credit?.currency, notional, maturity: "5Y", coupon: 0.05 },
  };
  return { type: product, ...terms[product] };
}
