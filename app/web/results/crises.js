// Ready stresses. They are round figures to start from, not replays of history.

/** Each one's shifts, by name, for the factors that `market` has. */
export function crises(market) {
  const credit = (scale) => ({ factor: "CREDIT:*", scale });
  const rates = (add) => outright(market).map((quotes) => ({ ...quotes, add }));
  const dollar = Object.keys(market.fx ?? {})
    .filter((pair) => pair.startsWith("USD") || pair.endsWith("USD"))
    .map((pair) => ({ factor: `FX:${pair}`, scale: pair.endsWith("USD") ? 0.8 : 1.25 }));
  const volatility = Object.keys(market.rate_models ?? {}).length ? [{ factor: "VOL:IR:*", scale: 1.3 }] : [];
  return {
    "Credit crisis": [credit(2), ...rates(-0.01), ...volatility, ...dollar],
    "Inflation shock": [credit(1.3), ...rates(0.02), ...volatility],
    "Spreads double": [credit(2)],
    "Rates up 100 bp": rates(0.01),
    "Rates down 100 bp": rates(-0.01),
    ...(dollar.length && { "Dollar up 25%": dollar }),
  };
}

/** Every rate but the spreads over another curve, which move with that curve already. */
function outright({ discount_curves: discount, forward_curves: forward }) {
  const curves = Object.entries({ ...discount, ...forward });
  if (!curves.some(([, curve]) => curve.over)) return [{ factor: "IR:*" }];
  return curves.flatMap(([name, { over, deposits, swap_rates: swaps, fras, futures }]) => {
    const factor = `IR:${name}`;
    const ends = [...(fras ?? []), ...(futures ?? [])].map((period) => period.end);
    const pillars = new Set([...Object.keys({ ...deposits, ...swaps }), ...ends]);
    return over ? [...pillars].map((pillar) => ({ factor, pillar })) : { factor };
  });
}
