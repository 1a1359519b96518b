// What the views of a job show in the place of what is missing or still to come.

import { Problem } from "../lib/api.js";
import { card, fill, h, note } from "../lib/dom.js";
import { runButton } from "./inputs.js";

/** An element that `load(element)` fills in its own time. */
export function loading(load) {
  const element = h("div.stack", {}, note("Loading…"));
  load(element).catch((error) => {
    if (!(error instanceof Problem)) throw error;
    fill(element, h("p.warning.bad", { role: "alert" }, error.message));
  });
  return element;
}

export function noJob(text) {
  const run = runButton("Run the portfolio", { class: "primary" });
  return h(
    "div.empty",
    {},
    h("h1", {}, "No job is open"),
    note(text),
    run,
    h("a", { href: "#/jobs" }, "Find an earlier job"),
  );
}

export const notMeasured = (name) =>
  card(name, null, note("The job has none. They are asked for under Measures, in Settings."));
