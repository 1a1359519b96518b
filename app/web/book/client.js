// The terms of a client that the book does not have yet.

import { fieldSet } from "../edit/controls.js";
import { ATTRIBUTES } from "../edit/proxies.js";
import { fieldsOf, inMarket, pick, schemaAt } from "../edit/schema.js";
import { TEXT } from "../edit/units.js";
import { Problem } from "../lib/api.js";
import { checkbox, h, note } from "../lib/dom.js";
import { words } from "../lib/format.js";

const CREDIT = schemaAt("netting_sets", 0, "credit");
const NAMES = [
  { path: ["terms", "counterparty"], label: "Client", unit: TEXT, required: true },
  { path: ["netting_set"], label: "New set's ID", unit: TEXT, required: true },
];

export const blankTerms = (currency) => ({ credit: { currency, recovery: 0.4 } });

export function clientFields(ticket, market) {
  const credits = Object.values(market.credits ?? {});
  const attributes = ATTRIBUTES.map((name) => ({
    path: [name],
    label: words(name),
    options: [...new Set(credits.map((credit) => credit[name]).filter(Boolean))].map((each) => [each, each]),
  }));
  const proxy = [
    ...attributes.filter(({ options }) => options.length),
    ...pick(CREDIT, "proxy")
      .filter(({ path }) => path[1] !== "by")
      .map((field) => ({ ...field, label: words(field.path[1]) })),
    ...inMarket(market, pick(CREDIT, "currency", "recovery", "spread_vol")).map((field) => ({
      ...field,
      label: field.path[0] === "currency" ? "Credit currency" : field.label,
    })),
  ];
  const csa = h("div", { hidden: !ticket.data.terms.csa });
  csa.append(fieldSet(ticket, ["terms", "csa"], fieldsOf(schemaAt("netting_sets", 0, "csa"))));
  function toggle(on) {
    csa.hidden = !on;
    for (const input of csa.querySelectorAll("input")) input.value = "";
    ticket.set(["terms", "csa"], on ? {} : undefined);
  }
  return h(
    "div.client",
    {},
    fieldSet(ticket, [], NAMES),
    note(
      "With no CDS, its curve is a proxy: from the quoted names like it, or from the peers that you list.",
    ),
    fieldSet(ticket, ["terms", "credit"], proxy),
    note(checkbox("CSA", !csa.hidden, toggle)),
    csa,
  );
}

/** The terms as the service takes them. `taken` are the book's sets. */
export function termsOf({ netting_set: id, terms: { credit, ...terms } }, market, taken) {
  const refuse = (path, message) => {
    throw new Problem([{ path, message }]);
  };
  if (!terms.counterparty) refuse("terms.counterparty", "Name the client.");
  if (!id) refuse("netting_set", "Give its netting set an ID.");
  if (taken.some((set) => set.id === id)) refuse("netting_set", `The book already has a set ${id}.`);
  if (Object.hasOwn(market.credits ?? {}, terms.counterparty)) return terms;
  const by = ATTRIBUTES.filter((name) => credit[name]);
  if (!by.length && !credit.proxy?.peers)
    refuse(
      "terms.credit.proxy.peers",
      "List its peers, or choose a rating, a sector or a region that they share.",
    );
  return { ...terms, credit: { ...credit, proxy: { ...credit.proxy, by } } };
}
