// What a new trade costs, and what it does to its netting set.

import { card, h, note, tile, warningList } from "../lib/dom.js";
import { basisPoints, money } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { estimateColumn, estimateTile } from "./summary.js";

const STAGES = { before: "Before", after: "With the trade", incremental: "Change" };

export function charge(answer, trade, { market, currency }) {
  const { bilateral_cva: cost, npv, fva } = answer.incremental;
  const sized = trade.legs?.[0] ?? trade.swap ?? trade.pay ?? trade;
  const notional = sized.notional * spot(market, sized.currency ?? trade.pair?.slice(0, 3), currency);
  const spread = answer.running_spread;
  const columns = [
    textColumn("", (stage) => STAGES[stage]),
    numberColumn("Risk-free value", (stage) => money(answer[stage].npv)),
    estimateColumn("CVA", (stage) => answer[stage].cva),
    estimateColumn("DVA", (stage) => answer[stage].dva),
    estimateColumn("Bilateral CVA", (stage) => answer[stage].bilateral_cva),
    answer.after.fva && estimateColumn("FVA", (stage) => answer[stage].fva.net),
    "peak_pfe" in answer.after && numberColumn("Peak PFE", (stage) => money(answer[stage].peak_pfe)),
  ].filter(Boolean);
  const tiles = [
    estimateTile("Charge", cost, currency),
    notional > 0 && tile("Upfront", basisPoints(cost.value / notional), "of the notional"),
    spread !== null && tile("Running", basisPoints(spread), "on the fixed rate"),
    fva && estimateTile("FVA", fva.net, `${currency}, on top`),
    tile("Trade's value", money(npv), `${currency}, before the charge`),
  ];
  return [
    h("div.tiles", {}, tiles),
    warningList(answer.warnings),
    card(
      "Effect on the netting set",
      note("A negative charge is a benefit to us"),
      table("Effect", columns, Object.keys(STAGES)),
    ),
  ];
}

/** Units of `to` for one of `from`, through whichever pairs link them. NaN if none do. */
function spot(market, from, to) {
  const rates = new Map([[from, 1]]);
  for (const [reached, rate] of rates) {
    for (const [pair, quote] of Object.entries(market.fx ?? {})) {
      const [first, second] = [pair.slice(0, 3), pair.slice(3)];
      if (first === reached && !rates.has(second)) rates.set(second, rate * quote.spot);
      if (second === reached && !rates.has(first)) rates.set(first, rate / quote.spot);
    }
  }
  return rates.get(to) ?? NaN;
}
