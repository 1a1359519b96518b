// How each column of a sheet is read, and the user's changes to that.

import { isWithin } from "../edit/form.js";
import { card, h, refill, select } from "../lib/dom.js";

const IGNORE = "ignore";

/** `show({columns, fields})` takes the service's reading, and `query()` gives the user's changes as parameters. */
export function columnMap(onchange) {
  const element = h("div.stack.mapping");
  const mapped = new Map();
  const unmapped = new Map();

  function choice({ sheet, heading, field, status }, fields, hasSheets) {
    const reading = status === "ignored" ? IGNORE : (field ?? undefined);
    if (!mapped.has(heading)) unmapped.set(heading, reading);
    const own = unmapped.get(heading);
    const options = [
      ...(own === undefined ? [[undefined, "Unknown: choose…"]] : []),
      [IGNORE, "Ignore"],
      // The service also reads headings that are no field, such as a tenor.
      ...(own === undefined || own === IGNORE || fields.includes(own) ? [] : [[own, own]]),
      ...fields.map((name) => [name, name]),
    ];
    function pick(value) {
      if (value === own) mapped.delete(heading);
      else mapped.set(heading, value);
      onchange();
    }
    const label = hasSheets ? `${sheet}: ${heading}` : heading;
    const attributes = { "aria-label": `Column ${label}`, "aria-invalid": status === "unknown" && "true" };
    return h("label.field", {}, label, select(options, mapped.get(heading) ?? reading, pick, attributes));
  }

  function show({ columns, fields, errors = [] }) {
    const hasSheets = new Set(columns.map((column) => column.sheet)).size > 1;
    const choices = columns.map((column) => choice(column, fields, hasSheets));
    refill(element, card("How each column is read", null, h("div.fields", {}, choices)));
    // A choice outlasts a change of the sheet, unless it is refused because its heading is gone.
    if (!errors.some(({ path }) => isWithin(path, "column"))) return;
    const gone = [...mapped.keys()].filter(
      (heading) => !columns.some((column) => column.heading === heading),
    );
    for (const heading of gone) mapped.delete(heading);
    if (gone.length) onchange();
  }

  return {
    element,
    show,
    hide: () => refill(element),
    query: () => [...mapped].map(([heading, field]) => ["column", `${heading}=${field}`]),
  };
}
