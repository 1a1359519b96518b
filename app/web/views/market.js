// The market, but for its credit quotes: an overview, and a page for each curve, model, pair and asset.

import { saveButton } from "../book/tables.js";
import { draft, reshape } from "../edit/draft.js";
import { isWithin } from "../edit/form.js";
import { namesAt, removal, rename } from "../edit/grid.js";
import { importMarket } from "../imports/market.js";
import { askName } from "../lib/dialog.js";
import { button, h, note, title } from "../lib/dom.js";
import { entryCards } from "../market/entry.js";
import { allCurves, entryFit, liveFit } from "../market/fit.js";
import { generalCard, otherCards } from "../market/general.js";
import { addressOfEntry, entryOf, exists, SECTIONS } from "../market/sections.js";

export function market(signal, argument) {
  const [[section, name] = []] = new URLSearchParams(argument);
  const entry = exists(entryOf(section, name)) ? entryOf(section, name) : null;
  const page = entry ? entryPage(entry, signal) : [generalCard(), liveFit(signal, allCurves), otherCards()];
  return [
    title("Market", note("The fits follow the quotes as you type."), [
      button("Import market", importMarket),
      saveButton(),
    ]),
    h("div.sidebar", {}, picker(entry, signal), h("div.stack", {}, page)),
  ];
}

function entryPage(entry, signal) {
  const { noun, key } = SECTIONS[entry.section];
  async function onrename() {
    const name = await rename(entry.path.slice(0, -1), entry.name, key);
    if (name) location.replace(addressOfEntry({ ...entry, name }));
  }
  const tools = h("div.tools", {}, button("Rename", onrename), button("Remove", removal(entry)));
  const parts = [h("div.stack", {}, entryCards(entry)), liveFit(signal, (fit) => entryFit(entry, fit))];
  return [
    h("div.title", {}, h("h2.entry", {}, `${entry.name} ${noun}`), tools),
    h("div.columns.beside", {}, parts),
  ];
}

function picker(current, signal) {
  const links = [];
  function link(entry) {
    const isCurrent = entry.section === current?.section && entry.name === current.name;
    const label = `${entry.name} ${SECTIONS[entry.section].noun}`;
    const attributes = {
      href: addressOfEntry(entry),
      "aria-label": label,
      "aria-current": isCurrent && "true",
    };
    const element = h("a", attributes, h("span", {}, entry.name));
    links.push([element, entry.path.join(".")]);
    return element;
  }
  const group = ([section, { title, noun }]) => [
    h(
      "header",
      {},
      title,
      button("+", () => add(section), { "aria-label": `Add ${noun}`, title: `Add ${noun}` }),
    ),
    namesAt(["market", section]).map((name) => link(entryOf(section, name))),
  ];
  const element = h(
    "nav.card.picker.grouped",
    { "aria-label": "Parts of the market" },
    h("a", { href: "#/market", "aria-current": !current && "true" }, h("span", {}, "Overview")),
    Object.entries(SECTIONS).map(group),
  );
  function markFaulty() {
    for (const [each, path] of links)
      each.classList.toggle(
        "faulty",
        draft.errors.some((error) => isWithin(error.path, path)),
      );
  }
  draft.on("errors", markFaulty, signal);
  markFaulty();
  return element;
}

async function add(section) {
  const { noun, key } = SECTIONS[section];
  const name = await askName(`Add ${noun}`, key, namesAt(["market", section]));
  if (!name) return;
  reshape(() => draft.set(["market", section, name], {}));
  location.hash = addressOfEntry({ section, name });
}
