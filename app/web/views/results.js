// One job: its progress while it runs, and then its result.

import { openBook } from "../book/store.js";
import { replaceDraft } from "../edit/draft.js";
import { modelOf } from "../edit/models.js";
import { get, jobPath, send } from "../lib/api.js";
import { button, fill, h, note, refill, saveFile, title, warningList } from "../lib/dom.js";
import { count, fixed, moment, percent, words } from "../lib/format.js";
import { framed } from "../lib/live.js";
import { convergence } from "../results/convergence.js";
import { loading, noJob } from "../results/frame.js";
import { digestOf, flagJob, remember } from "../results/inputs.js";
import { finished, follow, isActive, jobAddress, statusBadge } from "../results/job.js";
import { moves } from "../results/moves.js";
import { allocationCard, byDateCard, exposureCard } from "../results/profiles.js";
import { sensitivityCard } from "../results/sensitivities.js";
import { byCounterparty, failures, totals, totalsSoFar } from "../results/summary.js";

const DOWNLOADS = { xlsx: "/result.xlsx", csv: "/result.csv", json: "/result" };

export function results(signal, id, set = "") {
  if (!id) return noJob("Run the portfolio to see its CVA by counterparty.");
  return loading(async (element) => {
    const [state, about, actions, body] = [
      h("span", { role: "status" }),
      note(),
      h("div.tools"),
      h("div.stack"),
    ];
    const progress = h("progress", { max: 1, "aria-label": "Progress" });
    const cancel = button("Cancel job", () => send("DELETE", jobPath(id)));
    const reopen = button("Edit these inputs", () => editInputs(id, signal));
    const trail = convergence(id);
    const figures = framed(body, trail.element);
    const frame = [title("Results", [state, progress, about], [cancel, reopen, actions]), figures.element];
    flagJob(figures, id);

    function onjob(job) {
      if (!body.isConnected) fill(element, frame);
      if (state.textContent !== words(job.status)) fill(state, statusBadge(job));
      progress.value = job.progress;
      progress.hidden = cancel.hidden = !isActive(job);
      fill(
        about,
        isActive(job)
          ? `${percent(job.progress, 0)} of ${count(job.trades, "trade")}`
          : moment(job.created_at),
      );
      fill(
        body,
        job.error && h("p.warning.bad", {}, job.error),
        job.status === "cancelled" && note("The job was cancelled, and has no result."),
      );
      if (isActive(job)) body.append(totalsSoFar(job));
      trail.add(job);
    }

    const onoutage = (error) => fill(body.isConnected ? about : element, `${error.message} Trying again…`);
    const job = await follow(id, { onjob, onoutage, signal });
    if (job.status !== "succeeded") return;
    const { request, result } = await finished(id, signal);
    // A mark is of its book, whatever the tables hold.
    if (!job.book) flagJob(figures, id, request);
    const { paths, estimator, seconds } = result.run;
    const facts = [
      job.book && `Mark of ${job.book}`,
      job.label,
      moment(job.created_at),
      `As of ${request.market.as_of}`,
      count(job.trades, "trade"),
      count(paths, "path"),
      `${words(modelOf(request))} model`,
      words(estimator),
      `${fixed(seconds, 1)} s`,
    ];
    fill(about, facts.filter(Boolean).join(" · "));
    fill(
      actions,
      !job.book && openBook.get() && h("a", { href: jobAddress("pre-deal", id) }, "Pre-deal on this job"),
      Object.entries(DOWNLOADS).map(([format, part]) => download(id, format, part)),
    );
    fill(body, report(job, result, request, decodeURIComponent(set), signal));
  });
}

/** `sought` is the id of the netting set to open on. */
function report(job, result, request, sought, signal) {
  if (!result.netting_sets.length) return failures(result);
  const moved = moves(job, request, result, signal);
  const [summary, detail] = [h("div"), h("div.stack")];

  function pick(set) {
    open(set);
    moved.show(set.id);
  }

  function open(set) {
    refill(summary, byCounterparty(result, set, pick));
    const cards = [
      exposureCard(set),
      byDateCard(set, request.market.as_of),
      allocationCard(set),
      sensitivityCard(set, request),
    ];
    fill(
      detail,
      h("div.title", {}, h("h2", {}, set.counterparty), note(`${set.id}, in ${result.currency}`)),
      h("div.columns", {}, cards),
    );
  }

  const sets = result.netting_sets;
  const named = sets.find((set) => set.id === sought);
  open(named ?? sets.reduce((largest, set) => (set.cva.value > largest.cva.value ? set : largest)));
  moved.show(named?.id);
  return [
    failures(result),
    totals(result),
    warningList(result.warnings),
    h("section.card", { "aria-label": "By counterparty" }, summary),
    job.book ? [moved.element, detail] : [detail, moved.element],
  ];
}

function download(id, format, part) {
  const save = async () =>
    saveFile(`cva-${id}.${format}`, await (await send("GET", jobPath(id, part))).blob());
  return button(`↓ ${format.toUpperCase()}`, save, { "aria-label": `Download ${format.toUpperCase()}` });
}

async function editInputs(id, signal) {
  const request = await get(jobPath(id, "/request"), signal);
  remember(id, digestOf(request));
  replaceDraft(request, "The job's inputs have replaced the portfolio, market and settings.");
  location.hash = "#/portfolio";
}
