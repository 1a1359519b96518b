// The books that the service keeps, and which of them this tab has open.

import { get, json, send } from "../lib/api.js";

export const openBook = {
  get: () => sessionStorage.getItem("book"),
  set: (name) => (name ? sessionStorage.setItem("book", name) : sessionStorage.removeItem("book")),
};

export const bookPath = (name, part = "") => `v1/books/${encodeURIComponent(name)}${part}`;
export const setPath = (name, id) => bookPath(name, `/netting-sets/${encodeURIComponent(id)}`);

export const allBooks = (signal) => everyPage("v1/books", "books", signal);
export const allSets = (name, signal) => everyPage(bookPath(name, "/netting-sets"), "netting_sets", signal);

/** A book or a set, with the version that a write of it must name. */
export async function read(path, signal) {
  const response = await send("GET", path, { signal });
  return { version: Number(response.headers.get("ETag").match(/\d+/)), value: await response.json() };
}

/** Every write names the version that was read, or 0 for none, so that it cannot undo another trader's. */
export const write = (method, path, version, body) =>
  json(method, path, {
    headers: { "Content-Type": "application/json", "If-Match": `"${version}"` },
    body: JSON.stringify(body),
  });

export const isConflict = (error) => error.status === 412;

async function everyPage(path, key, signal) {
  const all = [];
  for (let cursor = 0; cursor !== null;) {
    const page = await get(`${path}?limit=1000&cursor=${cursor}`, signal);
    all.push(...page[key]);
    cursor = page.next_cursor;
  }
  return all;
}
