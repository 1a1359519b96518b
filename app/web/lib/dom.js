// Builds elements. A string child is always a text node, so users' text stays text.

/** `h("a.link", {href, onclick}, "text")`. Null, undefined and false are left out everywhere. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (!isPresent(value)) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

/** Refills an element, and gives the keyboard's focus to the control that takes the place of its holder. */
export function refill(element, ...children) {
  const controls = () => [...element.querySelectorAll("a[href], button, input, select, textarea")];
  const place = controls().indexOf(document.activeElement);
  const path = document.activeElement?.dataset.path;
  fill(element, children);
  if (place < 0) return;
  const now = controls();
  const heir = (path && now.find((control) => control.dataset.path === path)) || now[place] || now.at(-1);
  heir?.focus({ preventScroll: true });
}

export const button = (text, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, text);

export const card = (title, tools, ...body) =>
  h(
    "section.card",
    { "aria-label": title },
    h("header", {}, h("h2", {}, title), h("div.tools", {}, tools)),
    body,
  );

export const title = (text, detail, tools) =>
  h("div.title", {}, h("h1", {}, text), detail, h("div.tools", {}, tools));

export const checkbox = (label, checked, ontoggle) =>
  h(
    "label.check",
    {},
    h("input", { type: "checkbox", checked, onchange: (event) => ontoggle(event.target.checked) }),
    label,
  );

/** The numbers behind a chart, folded away. */
export const figures = (table) => h("details", {}, h("summary", {}, "Figures"), table);

export const note = (...text) => h("p.note", {}, text);

export const warningList = (texts) =>
  texts.length > 0 &&
  h(
    "ul.warning",
    {},
    texts.map((text) => h("li", {}, text)),
  );

export const tile = (label, value, detail) =>
  h(
    "div.tile",
    { role: "group", "aria-label": label },
    h("span", {}, label),
    h("strong", {}, value),
    h("small", {}, detail),
  );

/** A drop-down of `[value, text]` pairs. */
export function select(options, chosen, onpick, attributes) {
  const element = h(
    "select",
    { onchange: () => onpick(options[element.selectedIndex][0]), ...attributes },
    options.map(([value, text]) => h("option", { selected: value === chosen }, text)),
  );
  return element;
}

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;
