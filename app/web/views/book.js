// The open book: its last mark, its ranked netting sets, and what a desk does to it.

import { exportBook } from "../book/files.js";
import { ranking } from "../book/ranking.js";
import { newBook } from "../book/start.js";
import { allBooks, bookPath, openBook } from "../book/store.js";
import { readBook, saveChanges } from "../book/tables.js";
import { importMarket } from "../imports/market.js";
import { importQuotes } from "../imports/quotes.js";
import { importTrades } from "../imports/trades.js";
import { go } from "../lib/address.js";
import { get, post } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { button, fill, h, note, select, title } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { clearToast } from "../lib/toast.js";
import { loading } from "../results/frame.js";
import { markName } from "../results/history.js";
import { jobAddress, lastJob } from "../results/job.js";
import { totals } from "../results/summary.js";

const IMPORTS = { market: importMarket, quotes: importQuotes, trades: importTrades };

export function book(signal, argument) {
  if (argument === "new") return newBook(signal);
  return loading(async (element) => {
    const books = await allBooks(signal);
    const open = books.find(({ name }) => name === openBook.get()) ?? books[0];
    openBook.set(open?.name);
    if (!open) return fill(element, newBook(signal));
    const { name } = open;
    const [last] = (await get(bookPath(name, "/marks?limit=1"), signal)).marks;
    if (last && !lastJob.get()) lastJob.set(last.job_id);

    const names = books.map((each) => [each.name, each.name]);
    const about = [
      select(names, name, switchTo, { "aria-label": "Open book" }),
      note(
        `${count(open.trades, "trade")} in ${count(open.netting_sets, "netting set")}, as of ${open.as_of}`,
      ),
    ];
    const tools = [
      button("New book", () => go("#/book/new")),
      button("Export", () => exportBook(name)),
      button("Edit in the tables", async () => (await readBook(name)) && go("#/portfolio")),
      Object.entries(IMPORTS).map(([kind, run]) =>
        button(`Import ${kind}`, async () => (await readBook(name)) && (await run()) && saveChanges()),
      ),
      button("Mark", () => mark(open), { class: "primary" }),
    ];
    fill(element, title("Book", about, tools), last && lastMark(last, open), ranking(open, signal));
  });
}

function switchTo(name) {
  openBook.set(name);
  go("#/book");
}

const lastMark = (last, { currency }) => [
  totals({ total: last, currency }),
  note(
    "These totals are of the last mark, ",
    h("a", { href: jobAddress("results", last.job_id) }, markName(last)),
    ". ",
    last.partial && h("b.caution", {}, "It leaves out some netting sets."),
  ),
];

async function mark({ name, as_of: asOf }) {
  const label = h("input", { placeholder: "e.g. close" });
  const body = [
    note(`Prices every netting set on the market of ${asOf}. A mark with a label is kept for the history.`),
    h("label.field", {}, "Label", label),
  ];
  const job = await ask(`Mark ${name}`, body, "Mark", () =>
    post(bookPath(name, "/marks"), { label: label.value.trim() || undefined }),
  );
  if (!job) return;
  clearToast();
  go(jobAddress("results", job.id));
}
