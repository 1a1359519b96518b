// A request being edited. It is held in the API's own form, so an error's path is also its cell's.

import { Problem } from "../lib/api.js";

const ORDINARY = { configurable: true, enumerable: true, writable: true };

/** Emits "edit" when a value changes, "errors" when those do, "reshape" when cells come or go, and "reveal". */
export class Form extends EventTarget {
  errors = [];
  sought = null;
  #refusal = []; // of the whole form, since its last edit

  constructor(data) {
    super();
    this.data = data;
    this.on("edit", () => (this.#refusal = []));
  }

  get(path) {
    return path.reduce((node, key) => (node && Object.hasOwn(node, key) ? node[key] : undefined), this.data);
  }

  /** Undefined clears the value. */
  set(path, value) {
    const parentPath = path.slice(0, -1);
    if (value !== undefined && !this.get(parentPath)) this.set(parentPath, {});
    const parent = this.get(parentPath);
    // Assignment would lose a name such as "__proto__".
    if (value !== undefined) Object.defineProperty(parent, path.at(-1), { value, ...ORDINARY });
    else if (Array.isArray(parent)) parent[path.at(-1)] = null;
    else delete parent?.[path.at(-1)];
    // A cell that holds a list has the errors of its items.
    const cell = path.join(".");
    this.report(this.errors.filter((error) => !isWithin(cell, error.path) && !isWithin(error.path, cell)));
    this.emit("edit");
  }

  remove(path) {
    const parent = this.get(path.slice(0, -1));
    if (Array.isArray(parent)) parent.splice(path.at(-1), 1);
    else delete parent[path.at(-1)];
  }

  append(path, item) {
    this.set(path, [...(this.get(path) ?? []), item]);
  }

  /** Makes a change that adds or removes cells. */
  reshape(change) {
    change();
    this.report([]);
    this.emit("edit");
    this.emit("reshape");
  }

  report(errors) {
    this.errors = errors;
    this.emit("errors");
  }

  /** Asks the page to show the cell at a dotted path. */
  reveal(path) {
    this.sought = path;
    this.emit("reveal");
  }

  /**
   * Returns the answer of `request()`, or reports and throws its refusal. `body` is what it sends.
   * Errors in parts of the form that it does not send are left standing. So is a refusal of the whole form
   * as it is now, since a part may pass alone: a calibration does not know which names a job needs a spread_vol for.
   */
  async attempt(body, request) {
    const isUnsent = (part) => Object.hasOwn(this.data, part) && !Object.hasOwn(body, part);
    const isWhole = body === this.data;
    const stands = (error) =>
      isUnsent(error.path.split(".")[0]) || (!isWhole && this.#refusal.includes(error));
    try {
      const unread = unreadable(body);
      if (unread.length) throw new Problem(unread);
      const answer = await request();
      this.report(this.errors.filter(stands));
      return answer;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (isWhole) this.#refusal = error.errors.filter(({ path }) => path);
      const standing = this.errors.filter(stands);
      const fresh = error.errors.filter(({ path }) => !standing.some((other) => other.path === path));
      this.report([...fresh, ...standing]);
      throw error;
    }
  }

  /** The keys of a dotted path. A name may hold dots itself, so the longest that is in the data is taken. */
  keysOf(path) {
    const [parts, keys] = [path.split("."), []];
    while (parts.length) {
      const isKey = (_, last) => this.get([...keys, parts.slice(0, last + 1).join(".")]) !== undefined;
      keys.push(parts.splice(0, Math.max(1, parts.findLastIndex(isKey) + 1)).join("."));
    }
    return keys;
  }

  on(name, listener, signal) {
    this.addEventListener(name, listener, { signal });
  }

  emit(name) {
    this.dispatchEvent(new Event(name));
  }
}

/** Text that could not be read stays in its value's place, so it is neither lost nor sent. */
export const unread = (text, message) => ({ $typed: text, $message: message });

export function unreadable(node, path = []) {
  if (node === null || typeof node !== "object") return [];
  if (typeof node.$message === "string") return [{ path: path.join("."), message: node.$message }];
  return Object.entries(node).flatMap(([key, child]) => unreadable(child, [...path, key]));
}

export const isWithin = (path, ancestor) => `${path}.`.startsWith(`${ancestor}.`);
