// A pair of jobs: one request under each credit model.

import { modelOf, MODELS, underModel } from "../edit/models.js";
import { schemaAt } from "../edit/schema.js";
import { jobPath, post, Problem, send } from "../lib/api.js";
import { words } from "../lib/format.js";
import { digestOf, remember } from "./inputs.js";

/** `{ids, digests}`, with the ids in the order of MODELS. */
export const lastPair = () => JSON.parse(sessionStorage.getItem("pair"));

export const cancelJobs = (ids) => Promise.allSettled(ids.map((id) => send("DELETE", jobPath(id))));

/** Starts both jobs, or neither. */
export async function submitPair(request) {
  const [digests, own] = [digestOf(request), MODELS.indexOf(modelOf(request))];
  const answers = await Promise.allSettled(MODELS.map((model) => post("v1/cva/jobs", under(model, request))));
  const ids = answers.flatMap(({ value }) => value?.id ?? []);
  if (ids.length < MODELS.length) {
    await cancelJobs(ids);
    throw refusal(answers.map(({ reason }) => reason));
  }
  remember(ids[own], digests);
  sessionStorage.setItem("pair", JSON.stringify({ ids, digests }));
}

/** The label tells the two apart in the list of jobs. */
function under(credit, request) {
  const label = [words(credit), request.label].filter(Boolean).join(": ");
  return {
    ...request,
    label: [...label].slice(0, schemaAt("label").maxLength).join(""),
    model: { ...request.model, credit },
  };
}

/** Names the model, unless both say the same. */
function refusal(problems) {
  if (problems[0]?.message === problems[1]?.message) return problems[0];
  const errors = MODELS.flatMap((model, index) =>
    (problems[index]?.errors ?? []).map(({ path, message }) => ({
      path,
      message: `Refused ${underModel(model)}: ${message}`,
    })),
  );
  return new Problem(errors, problems.find(Boolean).status);
}
