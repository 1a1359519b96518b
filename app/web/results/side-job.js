// A job that adds to a result, such as its explain: started on request, followed in place, and found again later.

import { get, jobPath, Problem, send } from "../lib/api.js";
import { button, fill, h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { follow, isActive } from "./job.js";

/** Returns its progress as `element`, and `start(submit)`. `onresult` gets its result, or null while it has none. */
export function sideJob(key, onresult, signal) {
  const element = h("div.working", { role: "status" });
  let latest = null;

  async function start(submit) {
    latest?.abort();
    latest = new AbortController();
    const run = AbortSignal.any([latest.signal, signal]);
    const [progress, text] = [h("progress", { max: 1, "aria-label": "Progress" }), h("span")];
    sessionStorage.removeItem(key);
    onresult(null);
    fill(element, progress, text);
    try {
      const { id } = await submit();
      run.throwIfAborted();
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
  return { element, start };
}

/** The figures of one netting set, or with no `id` the total's. */
export const partOf = (result, id) => (id ? result?.netting_sets.find((set) => set.id === id) : result?.total);
