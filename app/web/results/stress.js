// What a shift of the market would cost: the job is run again, on its own inputs and random numbers.

import { control, heading } from "../edit/controls.js";
import { Form } from "../edit/form.js";
import { keepMarked } from "../edit/marks.js";
import { BASIS_POINTS, DECIMAL, TEXT } from "../edit/units.js";
import { post } from "../lib/api.js";
import { button, card, fill, h, note, refill, select } from "../lib/dom.js";
import { money, signed } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { crises } from "./crises.js";
import { partOf, sideJob } from "./side-job.js";
import { estimateColumn } from "./summary.js";

const SHIFTS = ["stresses", 0, "shifts"];
const OWN = "Your shifts";
const MOST_SETS = 5;
const FIELDS = [
  { path: ["factor"], label: "Factor", unit: TEXT, hint: "CREDIT:*, IR:USD, FX:EURUSD" },
  { path: ["pillar"], label: "Pillar", unit: TEXT, hint: "All" },
  { path: ["scale"], label: "Multiply by", unit: DECIMAL },
  { path: ["add"], label: "Or add", unit: BASIS_POINTS },
];

/** Returns the card, and `show(set)`. */
export function stressCard(job, request, own, signal) {
  const ready = crises(request.market);
  const [first] = Object.keys(ready);
  const key = `shifts ${job.id}`;
  const form = new Form(
    JSON.parse(sessionStorage.getItem(key)) ?? {
      stresses: [{ id: first, shifts: structuredClone(ready[first]) }],
    },
  );
  const [choice, shifts, outcome] = [h("span"), h("div.grid.short"), h("div")];
  let [set, result] = [undefined, null];

  function name(id) {
    form.data.stresses[0].id = id;
    const names = [...Object.keys(ready), OWN].map((each) => [each, each]);
    refill(choice, select(names, id, choose, { "aria-label": "Ready stress" }));
  }

  function choose(id) {
    form.reshape(() => (form.data.stresses = [{ shifts: structuredClone(ready[id] ?? [{}]) }]));
    name(id);
  }

  const draw = () => fill(outcome, cost(result ?? own, set));
  const side = sideJob(
    `stress ${job.id}`,
    (found) => {
      result = found;
      draw();
    },
    signal,
  );
  function run() {
    const body = { ...request, ...form.data, measures: [], label: "stress" };
    sessionStorage.setItem(key, JSON.stringify(form.data));
    side.start(() => form.attempt(form.data, () => post("v1/cva/jobs", body)));
  }

  const showShifts = () => refill(shifts, shiftTable(form));
  form.on("reshape", showShifts);
  form.on("edit", () => {
    name(OWN);
    side.forget();
  });
  showShifts();
  name(form.data.stresses[0].id);
  keepMarked(shifts, form, signal);
  const tools = [
    choice,
    button("Add shift", () => form.reshape(() => form.append(SHIFTS, {}))),
    button("Run stress", run),
  ];
  function show(id) {
    set = id;
    draw();
  }
  return {
    element: card("Stress", tools, h("div.columns.beside", {}, shifts, h("div", {}, side.element, outcome))),
    show,
  };
}

function shiftTable(form) {
  const columns = FIELDS.map((field) => ({
    label: heading(field),
    numeric: field.unit.numeric,
    cell: (index) =>
      control(form, [...SHIFTS, index, ...field.path], field, `Shift ${index + 1}, ${heading(field)}`),
  }));
  const remove = (index) =>
    button("×", () => form.reshape(() => form.remove([...SHIFTS, index])), {
      class: "remove",
      "aria-label": `Remove shift ${index + 1}`,
    });
  return table("Shifts", [...columns, textColumn("", remove)], [...form.get(SHIFTS).keys()], {
    attributes: (index) => ({ "data-path": [...SHIFTS, index].join(".") }),
  });
}

/** A row for each stress. Under a total's come the netting sets that it costs most. */
function cost(result, id) {
  const part = partOf(result, id);
  if (!part?.stresses?.length) return note("Pick a ready stress or type your own shifts, and run it.");
  const rows = part.stresses.flatMap((moved, index) => {
    const sets = (id ? [] : result.netting_sets)
      .map((set) => ({ label: set.id, base: set, moved: set.stresses[index] }))
      .sort((a, b) => b.moved.cva.value - a.moved.cva.value);
    return [{ label: moved.id, base: part, moved }, ...sets.slice(0, MOST_SETS)];
  });
  const columns = [
    textColumn("", (row) => h("span.clipped", {}, row.label)),
    numberColumn("Stressed CVA", ({ base, moved }) => money(base.cva.value + moved.cva.value)),
    estimateColumn("Change in CVA", (row) => row.moved.cva),
    numberColumn("In DVA", (row) => signed(row.moved.dva.value, row.base.dva.value)),
    numberColumn("In value", (row) => signed(row.moved.npv)),
  ];
  return table("Stress", columns, rows, {
    attributes: (row) => ({ class: row.base === part && "subtotal" }),
  });
}
