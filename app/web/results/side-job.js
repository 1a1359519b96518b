// A job that adds to a result, such as its explain: started on request, followed in place, and found again later.

import { get, jobPath, Problem, send } from "../lib/api.js";
import { button, fill, h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { follow, isActive } from "./job.js";

/**
 * Returns its progress as `element`, and `start(submit)` and `forget()`.
 * `onresult` gets its result, or null while it has none.
 */
export function sideJob(key, onresult, signal) {
  const element = h("div.working", { role: "status" });
  let latest = null;

  function forget() {
    latest?.abort();
    sessionStorage.removeItem(key);
    onresult(null);
    fill(element);
  }

  async function start(submit) {
    forget();
    const own = (latest = new AbortController());
    const run = AbortSignal.any([own.signal, signal]);
    const [progress, text] = [h("progress", { max: 1, "aria-label": "Progress" }), h("span")];
    fill(element, progress, text);
    try {
      const { id } = await submit();
      // It is kept even if the user has left the view, to be found on return.
      own.signal.throwIfAborted();
      sessionStorage.setItem(key, id);
      element.append(button("Cancel", () => send("DELETE", jobPath(id))));
      function onjob(job) {
        if (!isActive(job)) return;
        progress.value = job.progress;
        fill(text, percent(job.progress, 0));
      }
      const job = await follow(id, { onjob, onoutage: (error) => fill(text, error.message), signal: run });
      if (job.status !== "succeeded") throw Problem.saying(job.error ?? "It was cancelled.");
      onresult(await get(jobPath(id, "/result"), run));
      fill(element);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (!run.aborted) fill(element, h("p.fault", { role: "alert" }, error.message));
    }
  }

  const id = sessionStorage.getItem(key);
  if (id) start(() => ({ id }));
  return { element, start, forget };
}

/** The figures of one netting set, or with no `id` the total's. */
export const partOf = (result, id) =>
  id ? result?.netting_sets.find((set) => set.id === id) : result?.total;
