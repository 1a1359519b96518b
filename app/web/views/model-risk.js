// The last request that was run under both credit models.

import { MODELS, underModel } from "../edit/models.js";
import { button, fill, h, note, title } from "../lib/dom.js";
import { moment, percent, words } from "../lib/format.js";
import { framed } from "../lib/live.js";
import { loading } from "../results/frame.js";
import { gaps } from "../results/gaps.js";
import { compareButton, flagPair } from "../results/inputs.js";
import { finished, follow, isActive, jobAddress, statusBadge } from "../results/job.js";
import { cancelJobs, lastPair } from "../results/pair.js";

export function modelRisk(signal) {
  const { ids, digests } = lastPair() ?? {};
  if (!ids)
    return h(
      "div.empty",
      {},
      h("h1", {}, "No comparison yet"),
      note("Run the portfolio under both credit models, to see how much of its CVA rests on that choice."),
      compareButton("Run both models", { class: "primary" }),
    );
  return loading(async (element) => {
    const [states, about, body] = [ids.map(() => h("span")), note(), h("div.stack")];
    const cancel = button("Cancel jobs", () => cancelJobs(ids));
    const figures = framed(body);
    flagPair(figures, digests);
    fill(element, title("Model risk", [states, about], cancel), figures.element);

    function watch(id, index) {
      const link = h("a", { href: jobAddress("results", id) }, words(MODELS[index]));
      const show = (...state) => fill(states[index], link, " ", state);
      const onjob = (job) => show(statusBadge(job), isActive(job) && ` ${percent(job.progress, 0)}`);
      return follow(id, { onjob, onoutage: (error) => show(`${error.message} Trying again…`), signal });
    }
    const jobs = await Promise.all(ids.map(watch));
    cancel.hidden = true;
    const failures = jobs.map(failure).filter(Boolean);
    if (failures.length) return fill(body, failures);
    const both = await Promise.all(ids.map((id) => finished(id, signal)));
    const [[{ request }], results] = [both, both.map(({ result }) => result)];
    fill(about, `${moment(jobs[0].created_at)} · As of ${request.market.as_of}`);
    fill(body, gaps(request, results));
  });
}

const failure = ({ status, error }, index) =>
  status !== "succeeded" &&
  h(
    "p.warning.bad",
    {},
    `The job ${underModel(MODELS[index])} has no result: ${error ?? `it was ${status}.`}`,
  );
