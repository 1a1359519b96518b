// Following a job: which one is open, and how far it has come.

import { events, get, jobPath, Problem } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { sleep } from "../lib/live.js";

const RETRY_MS = 2000;

export const lastJob = {
  get: () => sessionStorage.getItem("job"),
  set: (id) => sessionStorage.setItem("job", id),
};
export const jobAddress = (view, id) => `#/${view}/${encodeURIComponent(id)}`;
export const isActive = (job) => job.status === "queued" || job.status === "running";
export const statusBadge = (job) => h("span", { class: `status ${job.status}` }, words(job.status));

/** Calls `onjob` with each state of a job, and resolves to the last. It rides out a restart of the service. */
export async function follow(id, { onjob, onoutage, signal }) {
  for (;;) {
    try {
      let job = await get(jobPath(id), signal);
      onjob(job);
      if (isActive(job)) for await (job of events(jobPath(id, "/events"), signal)) onjob(job);
      if (!isActive(job)) return job;
    } catch (error) {
      if (!(error instanceof Problem && (error.status >= 500 || error.status === 429))) throw error;
      onoutage(error);
    }
    await sleep(RETRY_MS);
  }
}

export async function finished(id, signal) {
  const [request, result] = await Promise.all(
    ["/request", "/result"].map((part) => get(jobPath(id, part), signal)),
  );
  return { request, result };
}
