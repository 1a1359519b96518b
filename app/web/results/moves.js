// How a result's CVA has moved and could move: its history, explain and stress, for the total or one netting set.

import { h, refill, select } from "../lib/dom.js";
import { explainCard } from "./explain.js";
import { historyCard } from "./history.js";
import { stressCard } from "./stress.js";

/** Returns the section, and `show(set)`, which takes a set's id, or none for the total. */
export function moves(job, request, result, signal) {
  const past = [
    job.book && historyCard(job.book, signal),
    (job.book || result.total.explain) && explainCard(job, result, signal),
  ].filter(Boolean);
  const stress = stressCard(job, request, result, signal);
  const scope = h("span");
  const options = [
    [undefined, "The total"],
    ...result.netting_sets.map((set) => [set.id, `${set.counterparty} · ${set.id}`]),
  ];

  function show(id) {
    refill(scope, select(options, id, show, { "aria-label": "Moves of" }));
    for (const each of [...past, stress]) each.show(id);
  }

  const element = h(
    "div.stack",
    {},
    h("div.title", {}, h("h2", {}, "Moves of"), scope),
    past.length > 0 &&
      h(
        "div.columns",
        {},
        past.map((each) => each.element),
      ),
    stress.element,
  );
  return { element, show };
}
