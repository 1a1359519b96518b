// Shows each error of a form at the cell that caused it.

import { h } from "../lib/dom.js";
import { isWithin } from "./form.js";

let serial = 0;

/** Keeps the marks in `root` current until `signal` ends. */
export function keepMarked(root, form, signal) {
  const update = () => mark(root, form.errors);
  form.on("errors", update, signal);
  root.addEventListener("paged", update, { signal });
  update();
}

/** The cell at a path; or else the first cell of the group there; or else the nearest row or section around it. */
export function elementAt(root, path) {
  if (!path) return undefined;
  const all = [...root.querySelectorAll("[data-path]")];
  const around = all.filter((element) => isWithin(path, element.dataset.path));
  const nearest = around.sort((a, b) => a.dataset.path.length - b.dataset.path.length).at(-1);
  if (!nearest || nearest.dataset.path === path) return nearest;
  return all.find((element) => isWithin(element.dataset.path, path)) ?? nearest;
}

function mark(root, errors) {
  for (const message of root.querySelectorAll(".fault")) message.remove();
  for (const element of root.querySelectorAll("[aria-invalid]")) {
    element.removeAttribute("aria-invalid");
    element.removeAttribute("aria-describedby");
  }
  for (const { path, message } of errors) {
    const element = elementAt(root, path);
    if (!element) continue;
    const id = `fault-${serial++}`;
    element.setAttribute("aria-invalid", "true");
    element.setAttribute("aria-describedby", id);
    element.closest("details")?.setAttribute("open", "");
    const row = element.closest("tr");
    if (row) row.after(h("tr.fault", { id }, h("td", { colspan: row.cells.length }, h("p", {}, message))));
    else (element.closest("label") ?? element).append(h("p.fault", { id }, message));
  }
}
