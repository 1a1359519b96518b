// How well a rate model meets its swaption quotes.

import { heading } from "../edit/controls.js";
import { draft } from "../edit/draft.js";
import { inOrder } from "../edit/pillars.js";
import { card, h, note, tile } from "../lib/dom.js";
import { fixed, percent } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";
import { tenorsOf } from "./matrix.js";
import { unitIn } from "./sections.js";

// An error of this share of its quote takes the full colour, so that a good fit looks pale.
const FULL_COLOUR = 0.15;

/** `kind` names the matrix, if the model has one. */
export function modelTiles(entry, fit, kind) {
  const isFitted = (draft.get([...entry.path, "mean_reversion"]) ?? null) === null;
  const reversion = tile("Mean reversion", percent(fit.mean_reversion, 3), isFitted ? "fitted" : "as given");
  if (!kind) return h("div.tiles", {}, reversion);
  const unit = unitIn(entry, kind);
  const show = (error) => `${fixed(unit.scale(error), 2)} ${unit.symbol}`;
  const errors = Object.entries(fit[kind]).flatMap(([expiry, row]) =>
    Object.entries(row).map(([tenor, { error }]) => ({ error, name: `${expiry} into ${tenor}` })),
  );
  const worst = errors.reduce((a, b) => (Math.abs(b.error) > Math.abs(a.error) ? b : a));
  const typical = Math.hypot(...errors.map(({ error }) => error)) / Math.sqrt(errors.length);
  return h(
    "div.tiles",
    {},
    reversion,
    tile("Typical error", show(typical), "root mean square"),
    tile("Worst error", show(worst.error), worst.name),
  );
}

/** A table, since plotly.js draws a heat map as an inline image, which the security policy refuses. */
export function heatMap(entry, fit, kind) {
  const [matrix, unit] = [fit[kind], unitIn(entry, kind)];
  const show = (value) => fixed(unit.scale(value), unit.symbol === "%" ? 2 : 1);

  function cell({ quote, model, error }) {
    const element = h("span", { title: `Quote ${show(quote)}, model ${show(model)}` }, show(error));
    const depth = Math.min(1, Math.abs(error / quote) / FULL_COLOUR || 0);
    element.style.background = `rgb(${error > 0 ? "217 122 30" : "29 95 184"} / ${0.6 * depth})`;
    return element;
  }

  const columns = [
    textColumn("Expiry", (expiry) => expiry),
    ...tenorsOf(matrix).map((tenor) =>
      numberColumn(tenor, (expiry) => matrix[expiry][tenor] && cell(matrix[expiry][tenor])),
    ),
  ];
  return card(
    "Fit errors",
    note(heading({ label: "Model less quote", unit })),
    h("div.heat", {}, table("Fit errors", columns, inOrder(Object.keys(matrix)))),
  );
}
