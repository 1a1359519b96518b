// Figures belong to the inputs beside them, or say that they do not. Every view that computes goes through here.

import { Problem } from "./api.js";
import { button, fill, h } from "./dom.js";

const PAUSE_MS = 200;

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * A frame for figures. `mark(state, ...why)` flags them, and `mark()` clears the flag. The states are
 * "void": withheld, as they answer inputs that are gone; "old": a job's, from before an edit; "other": another book's.
 */
export function framed(...content) {
  const flag = h("p.flag", { role: "status" });
  const element = h("div.stack.framed", {}, flag, h("div.stack", {}, content));
  function mark(state = "current", ...why) {
    element.dataset.state = state;
    fill(flag, why);
  }
  mark();
  return { element, mark };
}

/**
 * Frames `content`, which shows the answer to inputs that the user can change. Call `update` on each change: it voids
 * the figures at once, and abandons the request before it. Once typing pauses, `ask(signal)` is awaited, and its answer
 * goes to `show`. A refusal goes to `refuse`, which must replace the figures; without one, they stay void.
 */
export function live(content, { ask, show, refuse, signal }) {
  const { element, mark } = framed(content);
  let latest = null;

  async function update() {
    latest?.abort();
    latest = new AbortController();
    const run = AbortSignal.any([latest.signal, signal]);
    mark("void", "Updating…");
    element.ariaBusy = "true";
    await sleep(PAUSE_MS);
    if (run.aborted) return;
    try {
      const answer = await ask(run);
      run.throwIfAborted();
      mark();
      show(answer);
    } catch (error) {
      if (run.aborted) return;
      const isRefusal = error instanceof Problem && !error.isPassing;
      mark("void", `Out of date: ${error.message} `, !isRefusal && button("Try again", update));
      if (!(error instanceof Problem)) throw error;
      if (isRefusal && refuse) {
        mark();
        refuse(error);
      }
    } finally {
      if (!run.aborted) element.ariaBusy = "false";
    }
  }

  return { element, update };
}
