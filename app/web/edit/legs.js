// The legs of the multi-leg swap at a path in a form.

/** Their paths. */
export function legsOf(form, trade) {
  const legs = form.get([...trade, "legs"]);
  return Array.isArray(legs) ? legs.map((_, index) => [...trade, "legs", index]) : [];
}

/** The new leg floats, and faces the last one. */
export function addLeg(form, trade) {
  const legs = legsOf(form, trade).map((path) => form.get(path));
  const { direction, currency, notional } = legs.at(-1) ?? {};
  const leg = { direction: direction === "receive" ? "pay" : "receive", currency, notional, floating: {} };
  form.reshape(() => form.set([...trade, "legs"], [...legs, leg]));
}
