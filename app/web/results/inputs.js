// Whether a job ran on the inputs that the page now holds.

import { draft } from "../edit/draft.js";
import { modelOf } from "../edit/models.js";
import { button, h } from "../lib/dom.js";
import { isObject } from "../lib/json.js";

const LIST = new Intl.ListFormat("en-GB");
const storageKey = (id) => `inputs ${id}`;

/** A digest of each part of a request that can move a figure. */
export function digestOf({ netting_sets: portfolio, market, label, ...rest }) {
  const { credits, ...others } = market;
  const settings = Object.entries({ ...rest, model: { ...rest.model, credit: undefined } }).filter(
    ([, value]) => !/^(\{\}|\[\]|null)$/.test(JSON.stringify(value)),
  );
  return {
    portfolio: digest(portfolio),
    "credit data": digest(credits ?? {}),
    market: digest(others),
    "credit model": modelOf(rest),
    settings: digest(Object.fromEntries(settings)),
  };
}

/** The service tidies a request that it stores, so the page keeps the digests of its own as they were sent. */
export function remember(id, digests) {
  try {
    sessionStorage.setItem(storageKey(id), JSON.stringify(digests));
  } catch {
    // Storage is full, and the job's stored request stands in.
  }
}

export const remembered = (id) => JSON.parse(sessionStorage.getItem(storageKey(id)));

export const differences = (then, now) => Object.keys(now).filter((part) => then[part] !== now[part]);

/** Flags a frame of a job's figures, unless the page holds the job's inputs. `request` is the job's, once known. */
export function flagJob({ mark }, id, request) {
  const own = remembered(id);
  if (!own && !request) return;
  const parts = changedSince(own ?? digestOf(request));
  if (!parts) mark();
  else if (own) mark("old", outOfDate("this job", parts), runButton("Run again"));
  else
    mark("other", `These figures are for the job's own inputs, not for the ${parts} in this page's tables.`);
}

/** The same for a run under both credit models, which the choice between them does not touch. */
export function flagPair({ mark }, digests) {
  const parts = changedSince({ ...digests, "credit model": modelOf(draft.data) });
  if (parts) mark("old", outOfDate("these jobs", parts), compareButton("Compare again"));
}

const changedSince = (digests) => LIST.format(differences(digests, digestOf(draft.data)));
const outOfDate = (what, parts) => [
  h("b", {}, "Out of date."),
  ` Since ${what} ran, you changed the ${parts}. `,
];

const buttonLike = (id) => (text, attributes) =>
  button(text, () => document.getElementById(id).click(), attributes);
export const [runButton, compareButton] = ["run", "compare"].map(buttonLike);

/** 64 bits of a value's JSON, whatever the order of its keys. `crypto.subtle` is missing on plain HTTP. */
export function digest(value) {
  const sorted = (object) => Object.fromEntries(Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1)));
  const text = JSON.stringify(value, (_, each) => (isObject(each) ? sorted(each) : each));
  let [low, high] = [1, 1];
  for (let index = 0; index < text.length; index++) {
    low = Math.imul(low ^ text.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ (high >>> 15) ^ low, 0x5bd1e995);
  }
  return `${low} ${high}`;
}
