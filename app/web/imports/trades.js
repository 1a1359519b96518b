// Puts a sheet's trades into netting sets. A second set for a client would lose the netting, so none is opened on a guess.

import { draft, reshape } from "../edit/draft.js";
import { namesAt } from "../edit/grid.js";
import { card, checkbox, h, refill, select } from "../lib/dom.js";
import { count, fixed } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { importSheet, looseKey } from "./dialog.js";

const MOST_IDS = 5;

/** `open` is the netting set on show, which takes the trades for which the sheet names no set or counterparty. */
export function importTrades(open) {
  const choices = { clear: false, keepBoth: false };
  let refresh = () => {};
  const toggle = (label, name) =>
    checkbox(label, false, (on) => {
      choices[name] = on;
      refresh();
    });

  function plan(answer) {
    const groups = groupsOf(answer, open);
    const list = h("div");
    refresh = (group) =>
      refill(
        list,
        table("Netting sets", columns(groups, choices, refresh), groups, { reveal: groups.indexOf(group) }),
      );
    refresh();
    const total = count(groups.flatMap((group) => group.trades).length, "trade");
    return {
      element: card(`${total} to import`, null, list),
      apply: () => apply(groups, choices),
    };
  }

  const toggles = [
    toggle("Keep both trades where an id is taken", "keepBoth"),
    toggle("Remove all other trades first", "clear"),
  ];
  return importSheet("trades", plan, toggles);
}

/**
 * The sheet's trades as groups, one for each set or counterparty that it names. `own` are the client's sets, `fresh` a
 * new one, `options` all that the group may go to, and `target` one of those, or undefined where the user must say.
 */
function groupsOf({ trades: all, counterparties, named_sets: named }, open) {
  const sets = draft.data.netting_sets;
  const credits = new Set(namesAt(["market", "credits"]));
  const clients = Map.groupBy(new Set([...credits, ...sets.map((set) => set.counterparty ?? "")]), looseKey);
  const ids = new Set(sets.map((set) => set.id));

  return Object.entries(Array.isArray(all) ? { "": all } : all).map(([key, trades]) => {
    const written = Object.hasOwn(counterparties, key) ? counterparties[key] : "";
    const alike = written ? (clients.get(looseKey(written)) ?? []) : [];
    const client = alike.length === 1 ? alike[0] : written;
    const own = sets.filter((set) => alike.includes(set.counterparty));
    const fresh = { id: unused(key || "imported", ids), ...(client && { counterparty: client }) };
    const isNamed = named.includes(key);
    // A client that the page does not know may be one of its own under another name.
    const offered = alike.length ? own : sets;

    let target;
    if (isNamed) {
      const same =
        sets.find((set) => set.id === key) ?? own.find((set) => looseKey(set.id ?? "") === looseKey(key));
      // A set of the client's that the sheet does not name may be this one, under the page's own id.
      if (!same && own.every((set) => named.includes(set.id))) target = fresh;
      if (same && (!client || (same.counterparty ?? client) === client)) target = same;
    } else if (!client) target = open ?? fresh;
    else if (!own.length) target = fresh;
    else if (own.length === 1 && own[0].counterparty === client) [target] = own;

    const label = [written, isNamed && key].filter(Boolean).join(" · ") || "No set or counterparty";
    return {
      label,
      client,
      trades,
      own,
      fresh,
      options: new Set([...offered, target ?? fresh, fresh]),
      target,
    };
  });
}

function columns(groups, choices, refresh) {
  const homes = Map.groupBy(
    choices.clear
      ? []
      : draft.data.netting_sets.flatMap((set) => (set.trades ?? []).map(({ id }) => ({ id, set }))),
    ({ id }) => id,
  );

  function destination(group) {
    const text = (set) =>
      set === group.fresh ? `A new set, ${set.id}` : `${set.counterparty ?? "No counterparty"} · ${set.id}`;
    const options = [...group.options].map((set) => [set, text(set)]);
    function pick(set) {
      group.target = set;
      refresh(group);
    }
    return select(group.target ? options : [[undefined, "Choose a set…"], ...options], group.target, pick, {
      "aria-label": `Netting set for ${group.label}`,
      "aria-invalid": !group.target && "true",
    });
  }

  return [
    textColumn("In the sheet", (group) => h("div.prose", {}, group.label)),
    numberColumn("Trades", (group) => fixed(group.trades.length)),
    textColumn("Go to", (group) => [
      destination(group),
      h("div.prose.caution", {}, cautions(group, homes, choices)),
    ]),
  ];
}

/** `homes` holds the sets that each trade id is in now. */
function cautions({ trades, target, client, own, fresh }, homes, { clear, keepBoth }) {
  if (!target) return null;
  const found = trades.flatMap(({ id }) => homes.get(id) ?? []);
  const taken = found.filter(({ set }) => set === target).map(({ id }) => id);
  const elsewhere = found.filter(({ set }) => set !== target).map(({ id, set }) => `${id} in ${set.id}`);
  const isApart = target === fresh && own.length > 0;
  const counterparty = target.counterparty ?? client;
  return [
    taken.length > 0 && (keepBoth ? `Adds a number to ${some(taken)}. ` : `Replaces ${some(taken)}. `),
    elsewhere.length > 0 && `Also keeps ${some(elsewhere)}. `,
    isApart && !clear && `Does not net with ${some(own.map((set) => set.id))}. `,
    isApart && clear && `Does not take the agreement of ${some(own.map((set) => set.id))}. `,
    !counterparty && "The set needs a counterparty. ",
    counterparty &&
      !target.credit &&
      !draft.get(["market", "credits", counterparty]) &&
      `${counterparty} has no quotes yet.`,
  ];
}

function apply(groups, { clear, keepBoth }) {
  const undecided = groups.find((group) => !group.target);
  if (undecided) throw new Error(`Choose the netting set for ${undecided.label}.`);
  const merged = new Map();
  for (const [set, members] of Map.groupBy(groups, (group) => group.target)) {
    const added = members.flatMap((group) => group.trades);
    const trades = (keepBoth ? renumbered : upserted)(clear ? [] : (set.trades ?? []), added, set.id);
    const counterparty = set.counterparty ?? members.find((group) => group.client)?.client;
    merged.set(set, { ...set, ...(counterparty && { counterparty }), trades });
  }
  const sets = new Set([
    ...draft.data.netting_sets.filter((set) => !clear || merged.has(set)),
    ...merged.keys(),
  ]);
  const total = count(groups.flatMap((group) => group.trades).length, "trade");
  const summary = `Loaded ${total} into ${some([...merged.keys()].map((set) => set.id))}.`;
  reshape(() => (draft.data.netting_sets = [...sets].map((set) => merged.get(set) ?? set)), summary);
  location.hash = `#/portfolio/${[...sets].indexOf(groups[0]?.target)}`;
}

function upserted(trades, added, setId) {
  const byId = Map.groupBy(added, (trade) => trade.id);
  for (const [id, same] of byId) {
    if (same.length > 1) throw new Error(`Two of the sheet's trades for ${setId} have the id ${id}.`);
  }
  return [...trades.filter((trade) => !byId.has(trade.id)), ...added];
}

function renumbered(trades, added) {
  const ids = new Set(trades.map((trade) => trade.id));
  return [...trades, ...added.map((trade) => ({ ...trade, id: unused(trade.id, ids) }))];
}

/** `name`, or the first of `name-2`, `name-3`… that is not in `taken`, to which it is added. */
function unused(name, taken) {
  let id = name;
  for (let number = 2; taken.has(id); number++) id = `${name}-${number}`;
  taken.add(id);
  return id;
}

const some = (names) =>
  names.slice(0, MOST_IDS).join(", ") +
  (names.length > MOST_IDS ? ` and ${fixed(names.length - MOST_IDS)} more` : "");
