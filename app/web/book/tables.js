// Reads a book into the page's tables, and saves what was changed there.
// The draft's `origin` is `{name, settings, sets}`: the version and the digest of each part, as it was read.

import { draft, example, replaceDraft } from "../edit/draft.js";
import { go } from "../lib/address.js";
import { Problem } from "../lib/api.js";
import { ask, askName } from "../lib/dialog.js";
import { button, h, note } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { inTurn, toast } from "../lib/toast.js";
import { digest } from "../results/inputs.js";
import { allBooks, allSets, bookPath, isConflict, openBook, read, setPath, write } from "./store.js";

const stamp = ({ version, value }) => ({ version, digest: digest(value) });
const settingsOf = ({ netting_sets: sets, ...settings }) => settings;

/** Resolves to whether the tables may be replaced, and asks if work would be lost. */
async function mayReplaceTables() {
  const isKept = draft.origin
    ? !changes(draft.origin).length
    : digest(draft.data) === digest(await example());
  const warning = note("The page's tables hold changes that are in no book. They will be lost.");
  return isKept || ask("Replace the tables?", warning, "Replace", () => true);
}

/** Resolves to whether the tables now hold the book as it stands. */
export async function readBook(name) {
  if (!(await mayReplaceTables())) return false;
  const [settings, heads] = await Promise.all([read(bookPath(name)), allSets(name)]);
  const known = new Map(draft.origin?.name === name ? draft.origin.sets : []);
  const held = new Map(draft.data.netting_sets.map((set) => [set.id, set]));
  // A large book is slow to read, so a set that neither side has changed stays.
  const sets = await inTurn("Reading the book", heads, ({ id, version }) => {
    const value = held.get(id);
    const isSame = value && known.get(id)?.version === version && known.get(id).digest === digest(value);
    return isSame ? { version, value } : read(setPath(name, id));
  });
  replaceDraft({ ...settings.value, netting_sets: sets.map((set) => set.value) }, null, {
    name,
    settings: stamp(settings),
    sets: sets.map((set) => [set.value.id, stamp(set)]),
  });
  return true;
}

export const saveButton = () =>
  draft.origin ? button(`Save to ${draft.origin.name}`, saveChanges) : button("Save as book", saveAsBook);

export async function saveAsBook() {
  const taken = (await allBooks()).map((book) => book.name);
  const name = await askName("Save as book", "The book's name", taken);
  if (name) await save({ name, settings: { version: 0 }, sets: [] });
}

export async function saveChanges() {
  const { origin } = draft;
  const list = changes(origin).map(({ text }) => h("li", {}, text));
  if (!list.length) return toast(`The tables hold no change to ${origin.name}.`);
  if (await ask(`Save to ${origin.name}`, h("ul.changes", {}, list), "Save", () => true)) await save(origin);
}

/** What is saved stays saved if a later part is refused, and the next save takes up the rest. */
async function save(origin) {
  try {
    const warnings = await draft.attempt(draft.data, () => {
      const ids = draft.data.netting_sets.map((set) => set.id);
      const index = ids.findIndex((id, place) => !id || ids.indexOf(id) < place);
      if (index >= 0)
        throw new Problem([
          { path: `netting_sets.${index}.id`, message: "Each set needs an ID of its own." },
        ]);
      return inTurn("Saving the book", changes(origin), (change) => store(change, origin));
    });
    go("#/book");
    toast([`Saved ${origin.name}.`, ...new Set(warnings.flat())].join(" "));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.errors[0].path) draft.reveal(error.errors[0].path);
  }
}

/** Each is `{text, what, path, version, value, place, keep}`. `keep(stored)` takes the part back as it was stored. */
function changes(origin) {
  const { name } = origin;
  const [known, settings, sets] = [new Map(origin.sets), settingsOf(draft.data), draft.data.netting_sets];
  const found = [];
  if (digest(settings) !== origin.settings.digest)
    found.push({
      text: `Replaces the settings and the market, as of ${settings.market.as_of}.`,
      what: "The book's market or settings",
      path: bookPath(name),
      version: origin.settings.version,
      value: settings,
      keep(stored) {
        draft.data = { ...stored.value, netting_sets: sets };
        origin.settings = stamp(stored);
      },
    });

  const ofSet = (id, text, value, index) => ({
    text,
    what: `The netting set ${id}`,
    path: setPath(name, id),
    version: known.get(id)?.version ?? 0,
    value,
    place: value && `netting_sets.${index}`,
    keep(stored) {
      origin.sets = origin.sets.filter(([other]) => other !== id);
      if (!stored) return;
      sets[index] = stored.value;
      origin.sets.push([id, stamp(stored)]);
    },
  });
  for (const [index, set] of sets.entries()) {
    const text = `${known.has(set.id) ? "Replaces" : "Adds"} ${set.id}, with ${count(set.trades?.length ?? 0, "trade")}.`;
    if (digest(set) !== known.get(set.id)?.digest) found.push(ofSet(set.id, text, set, index));
  }
  const ids = new Set(sets.map((set) => set.id));
  for (const id of known.keys()) if (!ids.has(id)) found.push(ofSet(id, h("b", {}, `Deletes ${id}.`)));
  return found;
}

async function store({ what, path, version, value, place, keep }, origin) {
  try {
    const { warnings } = await write(value ? "PUT" : "DELETE", path, version, value);
    // The service turns tenors into dates. Saved again on another day, the tenors would move the trades.
    keep(value && (await read(path)));
    openBook.set(origin.name);
    draft.origin = origin;
    draft.emit("edit");
    return warnings;
  } catch (error) {
    if (isConflict(error))
      throw Problem.saying(
        `${what} changed in the book after you read it, so yours was not saved. ` +
          "Choose Edit in the tables, under Book, and make your change again.",
      );
    if (!(error instanceof Problem && place)) throw error;
    const placed = (at) => (/^market\b/.test(at) ? at : [place, at].filter(Boolean).join("."));
    throw new Problem(error.errors.map(({ path: at, message }) => ({ path: placed(at), message })));
  }
}
