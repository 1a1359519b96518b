// The editor of one curve, rate model, exchange rate or asset. Whatever the entry holds has a cell.

import { fieldSet } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { fieldsOf, inMarket, pick, schemaAt } from "../edit/schema.js";
import { BASIS_POINTS, PERCENT, TEXT } from "../edit/units.js";
import { button, card, h, note, select } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { matrixCard } from "./matrix.js";
import { addQuotes, quoteCard } from "./quotes.js";
import { SECTIONS, TABLES } from "./sections.js";

const CONVENTIONS = { swap: "Conventions", basis_swap: "Basis swaps' conventions" };
// These qualify quotes, and do not tell which way an entry is given.
const QUALIFIERS = ["over", "swap", "strip", "shift"];

const isGiven = (entry, ...path) => (draft.get([...entry.path, ...path]) ?? null) !== null;

/** Returns the card of the entry's terms, and those of its quotes. */
export function entryCards(entry) {
  const { ways } = SECTIONS[entry.section];
  const way = wayOf(entry, ways);
  const belongs = (field) => ways[way].includes(field) || !Object.values(ways).flat().includes(field);
  const names = Object.keys(schemaAt(...entry.path).properties).filter(
    (field) => belongs(field) || isGiven(entry, field),
  );
  const tables = Object.keys(TABLES).filter((field) => names.includes(field));
  const absent = tables.filter((field) => !isGiven(entry, field) && !TABLES[field].isMatrix);
  const isIdle = (field) => field === "over" && !isGiven(entry, "over") && !isGiven(entry, "swap_spreads");
  const terms = names.filter((field) => !(field in TABLES || field in CONVENTIONS || isIdle(field)));

  const options = Object.keys(ways).map((each) => [each, each]);
  const termCard = card(
    "Terms",
    [
      note(ways["Implied volatilities"] ? "Volatility given as" : "Given as"),
      select(options, way, (to) => changeWay(entry, ways, to), { "aria-label": "Given as" }),
    ],
    terms.length > 0 && cells(entry, termFields(entry, terms, ways[way])),
    names.filter((field) => field in CONVENTIONS).map((field) => conventions(entry, field)),
  );
  termCard.dataset.path = entry.path.join(".");
  const adders = absent.map((field) =>
    button(words(field), () => addQuotes(entry, field), { "aria-label": `Add to ${words(field)}` }),
  );
  return [
    termCard,
    tables
      .filter((field) => !absent.includes(field))
      .map((field) => (TABLES[field].isMatrix ? matrixCard : quoteCard)(entry, field)),
    adders.length > 0 && h("div.title", {}, note("Add"), adders),
  ];
}

/** A null is a number that was chosen and is still empty, unless another way has a value. */
function wayOf(entry, ways) {
  const having = (test) =>
    Object.keys(ways).find((way) => ways[way].some((field) => !QUALIFIERS.includes(field) && test(field)));
  return (
    having((field) => isGiven(entry, field)) ??
    having((field) => draft.get([...entry.path, field]) === null) ??
    Object.keys(ways)[0]
  );
}

function changeWay(entry, ways, way) {
  const others = new Set(
    Object.values(ways).flatMap((fields) => fields.filter((f) => !ways[way].includes(f))),
  );
  const dropped = [...others].filter((field) => isGiven(entry, field)).map(words);
  const [first] = ways[way];
  function change() {
    for (const field of others) draft.set([...entry.path, field], undefined);
    if (!isGiven(entry, first)) draft.set([...entry.path, first], first in TABLES ? {} : null);
  }
  const loss = dropped.length ? ` Removed: ${dropped.join(", ")}.` : "";
  reshape(change, `${entry.name} is now given as ${way.toLowerCase()}.${loss}`);
}

const currenciesOf = ({ name }) => [name.slice(0, 3), name.slice(3)];

function termFields(entry, names, way) {
  const special = {
    mean_reversion: way.includes("strip") && { hint: "fitted" },
    "strip.tenor": { hint: "5Y, unless coterminal" },
    shift: { unit: PERCENT, fallback: 0 },
    volatility: entry.section === "rate_models" && { unit: BASIS_POINTS },
    over: { label: "Spreads are over" },
    basis_currency: { options: currenciesOf(entry).map((currency) => [currency, currency]) },
  };
  const last = (name) => name === "volatility";
  const fields = pick(schemaAt(...entry.path), ...names.toSorted((a, b) => last(a) - last(b)));
  return inMarket(draft.data.market, fields).map((field) => ({ ...field, ...special[field.path.join(".")] }));
}

function conventions(entry, group) {
  const under = (path, prefix) =>
    fieldsOf(schemaAt(...entry.path, ...path)).map((field) => ({
      ...field,
      path: [...path, ...field.path],
      label: prefix ? `${prefix} ${field.label.toLowerCase()}` : field.label,
    }));
  let fields = under([group]);
  if (group === "basis_swap") {
    const legs = new Set([
      ...currenciesOf(entry),
      ...Object.keys(draft.get([...entry.path, group, "floating"]) ?? {}),
    ]);
    fields = [
      ...fields.filter(({ path }) => path[1] !== "floating"),
      ...[...legs].flatMap((currency) => under([group, "floating", currency], currency)),
    ];
  }
  const summary = h("summary");
  function summarise() {
    const given = fields.filter(({ path }) => isGiven(entry, ...path));
    const texts = given.map(({ path, label, unit = TEXT }) => {
      const value = draft.get([...entry.path, ...path]);
      return `${label} ${value.$typed ?? unit.show(value)}`;
    });
    summary.textContent = `${CONVENTIONS[group]}: ${texts.join(", ") || "standard"}`;
  }
  summarise();
  return h("details", { onchange: summarise }, summary, cells(entry, fields));
}

/** An error of the whole entry belongs to its card, not to one set of its cells. */
function cells(entry, fields) {
  const element = fieldSet(draft, entry.path, fields);
  delete element.dataset.path;
  return element;
}
