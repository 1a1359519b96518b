// The parts of a market that are no curve or volatility: its date, correlations, fixings and ratings.

import { fieldSet } from "../edit/controls.js";
import { draft, reshape } from "../edit/draft.js";
import { entryRows, fieldColumn, grid, itemRows, nameColumn, removal, REMOVE_COLUMN } from "../edit/grid.js";
import { pick, schemaAt } from "../edit/schema.js";
import { DECIMAL, PERCENT, TEXT } from "../edit/units.js";
import { ask, askName } from "../lib/dialog.js";
import { button, card, h } from "../lib/dom.js";

export function generalCard() {
  const fields = fieldSet(draft, ["market"], pick(schemaAt("market"), "as_of", "repair_correlations"));
  delete fields.dataset.path; // or it would take the errors of the market's other pages
  return card("General", null, fields);
}

export const otherCards = () => [
  h("div.columns", {}, correlations(), h("div.stack", {}, loadings(), fixings())),
  transitionMatrix(),
];

function section(name, path, tools, columns, rows) {
  const element = card(name, tools, grid(name, columns, rows));
  element.dataset.path = path.join(".");
  return element;
}

function correlations() {
  const path = ["market", "correlations"];
  const fields = [
    { path: ["factors", 0], label: "Factor", unit: TEXT },
    { path: ["factors", 1], label: "Other factor", unit: TEXT },
    { path: ["value"], label: "Correlation", unit: DECIMAL },
  ];
  const add = button("Add correlation", () => reshape(() => draft.append(path, { factors: [null, null] })));
  const rows = itemRows(path, (_, index) => `correlation ${index + 1}`);
  return section("Correlations", path, add, [...fields.map(fieldColumn), REMOVE_COLUMN], rows);
}

function loadings() {
  const owners = entryRows(["market", "credits"]).map(({ path, name }) => ({
    path: [...path, "loadings"],
    name,
  }));
  const labels = { noun: "loading", owner: "Name", key: "Factor" };
  return mapOfMaps("Wrong-way loadings", owners, labels, { label: "Loading", unit: DECIMAL }, (name) =>
    owners.find((owner) => owner.name === name),
  );
}

function fixings() {
  const path = ["market", "fixings"];
  const labels = { noun: "fixing", owner: "Index", key: "Date" };
  const element = mapOfMaps("Fixings", entryRows(path), labels, { label: "Rate", unit: PERCENT }, (name) => ({
    path: [...path, name],
  }));
  element.dataset.path = path.join(".");
  return element;
}

/** One row for each entry of each owner's map. `find(name)` is the owner of that name, if there can be one. */
function mapOfMaps(name, owners, labels, value, find) {
  const rows = owners.flatMap((owner) =>
    entryRows(owner.path).map((row) => ({ ...row, owner, name: `${owner.name} ${row.name}` })),
  );
  const columns = [
    { label: labels.owner, cell: (row) => h("span", {}, row.owner.name) },
    nameColumn(labels.key),
    fieldColumn({ path: [], ...value }),
    REMOVE_COLUMN,
  ];

  async function add() {
    const [owner, key] = [h("input", { required: true }), h("input", { required: true })];
    const body = [h("label.field", {}, labels.owner, owner), h("label.field", {}, labels.key, key)];
    const path = await ask(`Add ${labels.noun}`, body, "OK", () => {
      const found = find(owner.value.trim());
      if (!found) throw new Error(`The market has no ${owner.value}.`);
      return [...found.path, key.value.trim()];
    });
    if (!path) return;
    reshape(() => draft.set(path, draft.get(path) ?? null));
    draft.reveal(path.join("."));
  }

  return card(name, button(`Add ${labels.noun}`, add), grid(name, columns, rows));
}

function transitionMatrix() {
  const path = ["market", "transition_matrix"];
  const ratings = draft.get([...path, "ratings"]);

  async function add() {
    const answer = await askName(
      "Add a transition matrix",
      "Ratings from best to default, such as A, BBB, BB, D",
      [],
    );
    const names = answer?.split(/[,\s]+/).filter(Boolean);
    // The default row may be left out, and says nothing.
    if (names)
      reshape(() =>
        draft.set(path, { ratings: names, probabilities: names.slice(1).map(() => names.map(() => null)) }),
      );
  }

  const rows = itemRows([...path, "probabilities"], (_, index) => ratings?.[index] ?? "");
  const columns = (ratings ?? []).map((label, index) => fieldColumn({ path: [index], label, unit: DECIMAL }));
  const tool = ratings
    ? button("Remove", removal({ path, name: "the transition matrix" }))
    : button("Add matrix", add);
  return section(
    "Rating transitions",
    path,
    tool,
    [{ label: "From", cell: (row) => h("span", {}, row.name) }, ...columns],
    rows,
  );
}
