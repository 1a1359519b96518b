// A whole book as one file.

import { go } from "../lib/address.js";
import { send } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { h, saveFile } from "../lib/dom.js";
import { allBooks, bookPath, openBook } from "./store.js";

export const exportBook = async (name) =>
  saveFile(`${name}.jsonl.gz`, await (await send("GET", bookPath(name, "/export"))).blob());

export async function restoreBook() {
  const [file, input] = [h("input", { type: "file", required: true }), h("input", { required: true })];
  const body = [h("label.field", {}, "An exported book", file), h("label.field", {}, "Its new name", input)];
  await ask("Restore a book", body, "Restore", async () => {
    const name = input.value.trim();
    if ((await allBooks()).some((book) => book.name === name)) throw new Error(`There is already a ${name}.`);
    const headers = { "Content-Type": "application/gzip" };
    await send("POST", bookPath(name, "/restore"), { headers, body: file.files[0] });
    openBook.set(name);
    go("#/book");
  });
}
