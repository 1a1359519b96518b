// A result's totals, and its table by counterparty.

import { button, card, h, tile } from "../lib/dom.js";
import { count, money, plusMinus } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";

export const ESTIMATES = { cva: "CVA", dva: "DVA", bilateral_cva: "Bilateral CVA" };

/** A column of the simulated figure `of(row)`, with its error. */
export function estimateColumn(label, of) {
  const cell = (estimate) => estimate && [money(estimate.value), h("small", {}, plusMinus(estimate))];
  return numberColumn([label, h("small")], (row) => cell(of(row)));
}

export const estimateColumns = () =>
  Object.entries(ESTIMATES).map(([key, label]) => estimateColumn(label, (row) => row[key]));

export const estimateTile = (label, estimate, currency) =>
  tile(label, money(estimate?.value), estimate ? `${plusMinus(estimate)} ${currency}` : currency);

export function totals({ total, currency }) {
  const tiles = [
    Object.entries(ESTIMATES).map(([key, label]) => estimateTile(label, total[key], currency)),
    total.fva && estimateTile("FVA", total.fva.net, currency),
    tile("Risk-free value", money(total.npv), currency),
  ];
  return h("div.tiles", {}, tiles);
}

/** The netting sets that a mark could not price. */
export function failures({ failed }) {
  if (!failed?.length) return null;
  const columns = [
    textColumn("Counterparty", (set) => set.counterparty),
    textColumn("Netting set", (set) => set.id),
    textColumn("Why", (set) => set.errors.map(({ message }) => h("div.prose", {}, message))),
  ];
  const heading = `The totals leave out ${count(failed.length, "netting set")} that could not be priced`;
  const element = card(heading, null, table("Failed sets", columns, failed));
  element.classList.add("failures");
  return element;
}

/** A running estimate lacks the netting sets that have not started, so it is not called the total. */
export function totalsSoFar({ estimate, currency }) {
  const soFar = ([key, label]) => estimateTile(`${label} so far`, estimate?.[key], currency);
  return h("div.tiles", {}, Object.entries(ESTIMATES).map(soFar));
}

/** A row a netting set, largest CVA first, and a subtotal for a counterparty that has several. */
export function byCounterparty({ netting_sets: sets, total }, open, onpick) {
  const groups = [...Map.groupBy(sets, (set) => set.counterparty).values()].map((members) => ({
    members,
    sum: subtotal(members),
  }));
  groups.sort((a, b) => b.sum.cva.value - a.sum.cva.value);
  const rows = groups.flatMap(({ members, sum }) => (members.length > 1 ? [...members, sum] : members));
  const isSet = (row) => "profile" in row;
  const columns = [
    textColumn("Counterparty", (row) =>
      isSet(row) ? button(row.counterparty, null, { class: "name" }) : row.counterparty,
    ),
    textColumn("Netting set", (row) => row.id),
    numberColumn("Risk-free value", (row) => money(row.npv)),
    numberColumn("Current exposure", (row) => isSet(row) && money(row.current_exposure)),
    numberColumn("Effective EPE", (row) => isSet(row) && money(row.effective_epe)),
    numberColumn("Peak PFE", (row) => isSet(row) && money(row.peak_pfe)),
    ...estimateColumns(),
    ...(total.fva ? [estimateColumn("FVA", (row) => row.fva?.net)] : []),
  ];
  const attributes = (row) =>
    isSet(row)
      ? { class: "pickable", "aria-current": row === open && "true", onclick: () => onpick(row) }
      : { class: "subtotal" };
  return table("By counterparty", columns, rows, {
    attributes,
    footer: { ...total, counterparty: "Total" },
    reveal: rows.indexOf(open),
  });
}

/** Netting sets are simulated independently, so their errors add in squares. */
function subtotal(sets) {
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const estimate = (key) => ({
    value: sum(sets.map((set) => set[key].value)),
    std_error: Math.hypot(...sets.map((set) => set[key].std_error)),
  });
  const estimates = Object.fromEntries(Object.keys(ESTIMATES).map((key) => [key, estimate(key)]));
  return {
    counterparty: sets[0].counterparty,
    id: "All its sets",
    npv: sum(sets.map((set) => set.npv)),
    ...estimates,
  };
}
