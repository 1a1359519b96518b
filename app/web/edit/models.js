// The choice of credit model, which a job holds and other requests follow.

import { words } from "../lib/format.js";
import { schemaAt } from "./schema.js";

const CHOICE = schemaAt("model", "credit");

export const MODELS = CHOICE.enum;
export const modelOf = (job) => job.model?.credit ?? CHOICE.default;
export const underModel = (model) => `under the ${words(model).toLowerCase().replace(" ", "-")} model`;
