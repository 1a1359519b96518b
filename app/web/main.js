// Starts the page, and shows the view that the address names.

import { allBooks, openBook } from "./book/store.js";
import { draft } from "./edit/draft.js";
import { elementAt, keepMarked } from "./edit/marks.js";
import { go } from "./lib/address.js";
import { post, Problem } from "./lib/api.js";
import { h, refill } from "./lib/dom.js";
import { apiKey, signOut } from "./lib/key.js";
import { clearToast, toast } from "./lib/toast.js";
import { digestOf, remember } from "./results/inputs.js";
import { jobAddress, lastJob } from "./results/job.js";
import { submitPair } from "./results/pair.js";
import { book } from "./views/book.js";
import { credit } from "./views/credit.js";
import { jobs } from "./views/jobs.js";
import { market } from "./views/market.js";
import { modelRisk } from "./views/model-risk.js";
import { portfolio } from "./views/portfolio.js";
import { preDeal } from "./views/pre-deal.js";
import { pricer } from "./views/pricer.js";
import { addressOf, showProblems } from "./views/problems.js";
import { results } from "./views/results.js";
import { settings } from "./views/settings.js";

// A view is `show(signal, ...arguments)`: it returns elements, and its signal ends when the user leaves it.
const VIEWS = {
  book: { label: "Book", show: book },
  portfolio: { label: "Portfolio", show: portfolio, edits: true },
  credit: { label: "Credit", show: credit, edits: true },
  market: { label: "Market", show: market, edits: true },
  settings: { label: "Settings", show: settings, edits: true },
  results: { label: "Results", show: results, ofJob: true },
  "model-risk": { label: "Model risk", show: modelRisk },
  "pre-deal": { label: "Pre-deal", show: preDeal },
  pricer: { label: "Pricer", show: pricer },
  jobs: { label: "Jobs", show: jobs },
};

const IDS = ["tabs", "view", "run", "compare", "sign-out"];
const [tabs, view, runButton, compareButton, signOutButton] = IDS.map((id) => document.getElementById(id));
let visit = null;

function render() {
  const [, name, argument, part] = location.hash.split("/");
  const current = Object.hasOwn(VIEWS, name) ? VIEWS[name] : VIEWS.portfolio;
  visit?.abort();
  visit = new AbortController();
  if ([results, preDeal].includes(current.show) && argument) lastJob.set(argument);
  refill(view, current.show(visit.signal, current.ofJob ? lastJob.get() : argument || undefined, part));
  if (current.edits) keepMarked(view, draft, visit.signal);

  const tab = ([key, other]) =>
    h(
      "a",
      {
        href: other.ofJob ? jobAddress(key, lastJob.get() ?? "") : `#/${key}`,
        "aria-current": other === current && "page",
      },
      other.label,
    );
  refill(tabs, Object.entries(VIEWS).map(tab));
  document.title = `${current.label} · CVA Desk`;
}

function reveal() {
  go(addressOf(draft.sought));
  const element = elementAt(view, draft.sought);
  draft.sought = null;
  element?.scrollIntoView({ block: "center" });
  (element?.querySelector("input, select") ?? element)?.focus();
}

/** `start(request)` posts the draft, and resolves to the address of its figures. */
async function submit(start) {
  if (runButton.ariaDisabled === "true") return;
  runButton.ariaDisabled = compareButton.ariaDisabled = "true";
  clearToast();
  try {
    go(await draft.attempt(draft.data, () => start(draft.data)));
    view.scrollTo(0, 0);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.errors[0].path) draft.reveal(error.errors[0].path);
  } finally {
    runButton.ariaDisabled = compareButton.ariaDisabled = "false";
  }
}

const run = () =>
  submit(async (request) => {
    const digests = digestOf(request);
    const job = await post("v1/cva/jobs", request);
    remember(job.id, digests);
    return jobAddress("results", job.id);
  });

const compare = () => submit((request) => submitPair(request).then(() => "#/model-risk"));

addEventListener("hashchange", () => {
  render();
  view.scrollTo(0, 0);
});
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !document.querySelector("dialog")) run();
});
addEventListener("unhandledrejection", (event) => {
  if (event.reason.name === "AbortError") event.preventDefault();
  else toast(event.reason.message ?? "A part of the page could not be loaded.");
});
addEventListener("redraw", render);
draft.on("reshape", render);
draft.on("reveal", reveal);
draft.on("errors", showProblems);
runButton.addEventListener("click", run);
compareButton.addEventListener("click", compare);
signOutButton.addEventListener("click", signOut);
signOutButton.hidden = !apiKey();
runButton.disabled = compareButton.disabled = false; // until now, a click would have been lost

// A tab that has only worked in its own tables comes back to them.
if (!location.hash && (openBook.get() || !sessionStorage.getItem("draft"))) {
  const books = await allBooks().catch(() => []);
  if (!books.length) openBook.set(null);
  else if (!location.hash) history.replaceState(null, "", "#/book");
}
render();
