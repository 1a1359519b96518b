// How the job is run, and the whole request as a file.

import { saveButton } from "../book/tables.js";
import { fieldSet } from "../edit/controls.js";
import { draft, example, replaceDraft } from "../edit/draft.js";
import { checkShape, fieldsOf, inMarket, schemaAt } from "../edit/schema.js";
import { get } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { button, card, checkbox, h, note, saveFile, title } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { parseJson } from "../lib/json.js";

const JOB = schemaAt();
const SECTIONS = ["model", "simulation"];
const EXPLAINED = { explained: true };
const ELSEWHERE = ["market", "netting_sets", "measures", "stresses", ...SECTIONS];

export function settings() {
  const general = fieldsOf(JOB).filter(({ path }) => !ELSEWHERE.includes(path[0]));
  const tools = [
    button("Open or edit JSON", editJson),
    button("Save as JSON", () => saveFile("job.json", new Blob([asJson()]))),
    button("Reset to the example", async () => replaceDraft(await example(), "The example is back.")),
    saveButton(),
  ];
  return [
    title("Settings", note("An empty field takes the service's default."), tools),
    card("Job", null, fieldSet(draft, [], inMarket(draft.data.market, general), EXPLAINED)),
    SECTIONS.map((name) =>
      card(words(name), null, fieldSet(draft, [name], fieldsOf(schemaAt(name)).map(relabel), EXPLAINED)),
    ),
    card(
      "Measures",
      null,
      h("div.fields", { "data-path": "measures" }, schemaAt("measures", 0).enum.map(measure)),
    ),
  ];
}

const relabel = (field) => (field.path[0] === "credit" ? { ...field, label: "Credit model" } : field);

function measure(name) {
  const chosen = () => draft.data.measures ?? [];
  const toggle = (on) =>
    draft.set(["measures"], on ? [...chosen(), name] : chosen().filter((other) => other !== name));
  return checkbox(words(name), chosen().includes(name), toggle);
}

const asJson = () => JSON.stringify(draft.data, null, 2);

async function editJson() {
  const text = h("textarea", { spellcheck: "false" }, asJson());
  let reading;
  const file = h("input", {
    type: "file",
    accept: ".json",
    onchange: () => (reading = file.files[0]?.text().then((content) => (text.value = content))),
  });
  const body = [h("label.field", {}, "A job's file", file), h("label.field", {}, "The request", text)];
  const job = await ask("Open or edit JSON", body, "Apply", async () => {
    await reading;
    return editable(parseJson(text.value));
  });
  if (job) replaceDraft(job, "The request is replaced.");
}

/** The job, with its market written out. */
async function editable(job) {
  if (!job?.market || !job.netting_sets) throw new Error("A job needs a market and netting_sets.");
  if (typeof job.market === "string") job.market = await get(`v1/markets/${encodeURIComponent(job.market)}`);
  checkShape(job);
  return job;
}
