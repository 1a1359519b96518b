// The fields of a job, read from the service's OpenAPI spec. A new product or option needs no change to the page.

import { get } from "../lib/api.js";
import { words } from "../lib/format.js";
import { isObject } from "../lib/json.js";
import { byNameOf, listOf, mapOf, namesOf, recordsOf } from "./lists.js";
import { AMOUNT, BASIS_POINTS, DECIMAL, orJson, orNever, PERCENT, TEXT, WHOLE } from "./units.js";

const spec = await get("openapi.json");
const JOB = resolve(spec.paths["/v1/cva/jobs"].post.requestBody.content["application/json"].schema);

// The units that a desk quotes in, by "product.field". Any other number is shown as the API takes it.
const UNITS = [
  [/^(bond\.coupon|(cap|floor)\.(strike|steps))$/, PERCENT],
  [/(fixed\.steps|floating\.(floor|cap))$/, PERCENT],
  [/(spreads?|coupon|floating\.steps)$/, BASIS_POINTS],
  [/(rates?|recovery|vol|volatility|yield|upfronts|probabilities|reversion|quantile|error|jumps)$/, PERCENT],
  [/(notional|amortisation|quantity|threshold|transfer|amount|balance|upfront)$/, AMOUNT],
];

// Fields that the API can do without, but that most trades of their product have.
const USUAL = [
  /^(multi_leg_swap\.end|swaption\.expiry|fx_option\.delivery|fra\.floating\.index)$/,
  /^(leg|cross_currency_swap\.\w+)\.(notional|floating\.(index|spread))$/,
];

// A leg's groups that mean something even when empty, and the fields that choose them.
const CHOICES = {
  fixed: {
    name: "coupon",
    groups: ["fixed", "floating"],
    options: [
      ["fixed", "Fixed"],
      ["floating", "Floating"],
    ],
    usual: true,
  },
  fx_reset: {
    name: "fx_reset",
    groups: ["fx_reset"],
    options: [
      [null, "No"],
      ["fx_reset", "Yes"],
    ],
    fallback: null,
  },
};
const isChosen = (schema, name) =>
  "fx_reset" in schema.properties && Object.values(CHOICES).some(({ groups }) => groups.includes(name));

// The order of a term sheet. Other fields follow, in the spec's order.
const ORDER =
  `id reference issuer asset pair currency direction option notional quantity start end expiry exercise_dates
  delivery maturity strike near far coupon rate pay receive settlement swap fixed floating`.split(/\s+/);
const rank = ([name]) => (ORDER.includes(name) ? ORDER.indexOf(name) : ORDER.length);

export const CREDIT_FIELDS = ["counterparty", "investor", "issuer", "reference"];

/** The ways to give a credit's curve, each a map by pillar but `flat`, which is one number, and `proxy`. */
export const CREDIT_CURVE = {
  kinds: ["par_spreads", "quoted_spreads", "upfronts", "default_probabilities"],
  flat: "hazard_rate",
  proxy: "proxy",
};

export const unitOf = (name) => UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? DECIMAL;

/** The schema at a path in a job. Any key stands for an item of a list or an entry of a map. */
export const schemaAt = (...path) => path.reduce(childOf, JOB);

/** The tables need a job's lists and objects in their right places. The service checks all else. */
export function checkShape(value, schema = JOB, path = ["job"]) {
  const type = schema.discriminator ? "object" : schema.type;
  if (type !== "object" && type !== "array") return;
  if (!(type === "array" ? Array.isArray(value) : isObject(value)))
    throw new Error(`${path.join(".")} must be an ${type}.`);
  for (const [key, child] of Object.entries(value)) {
    if (child !== null || type === "array") checkShape(child, childOf(schema, key), [...path, key]);
  }
}

/** The fields of an object, with those of the objects within it, as `controls.js` takes them. */
export function fieldsOf(schema, product = "", parent = { path: [], required: true }) {
  return Object.entries(schema.properties)
    .sort((a, b) => rank(a) - rank(b))
    .flatMap(([name, property]) => {
      const child = resolve(property);
      const path = [...parent.path, name];
      const required = parent.required && Boolean(schema.required?.includes(name));
      const field = { path, required, depth: parent.depth === undefined ? undefined : parent.depth + 1 };
      // Legs have fields of their own: LEG_FIELDS.
      if ("const" in child || name === "legs") return [];
      if (isChosen(schema, name))
        return [...chooser(path, child), ...fieldsOf(child, product, { path, required: true, depth: 0 })];
      if (child.properties) return fieldsOf(child, product, field);
      const fullName = [product, ...path].join(".");
      const fallback = typeof child.default === "object" ? undefined : child.default;
      const about = { label: words(path.join(" ")), help: child.description, fallback };
      // Where leaving a field out is not the same as null, null needs a word.
      const needsNull = property["x-null-is-a-value"];
      const { unit, options } = entry(child, fullName);
      return {
        ...field,
        ...about,
        options,
        usual: USUAL.some((pattern) => pattern.test(fullName)),
        unit: needsNull ? orNever(unit) : unit,
        help: needsNull ? about.help.replace("null", "“never”") : about.help,
      };
    });
}

function chooser(group, { description }) {
  if (!Object.hasOwn(CHOICES, group.at(-1))) return [];
  const { name, ...choice } = CHOICES[group.at(-1)];
  const path = group.with(-1, name);
  return [{ ...choice, path, label: words(path.join(" ")), help: name === group.at(-1) && description }];
}

/** The fields of the object at a path whose names are given, in that order. */
export const pick = (schema, ...names) =>
  names.flatMap((name) => fieldsOf(schema).filter(({ path }) => path[0] === name));

/** Each product's fields, by its `type`. */
export const PRODUCTS = new Map(
  branches(schemaAt("netting_sets", 0, "trades", 0)).flatMap((schema) => {
    const { const: only, enum: types = [only] } = schema.properties.type;
    return types.map((type) => [type, fieldsOf(schema, type).filter(({ path }) => path.join() !== "type")]);
  }),
);

export const LEG_FIELDS = fieldsOf(resolve({ $ref: "SwapLeg" }), "leg");

export const SCENARIO = resolve({ $ref: "Scenario" });

/** Turns the fields that name a credit or a currency into a choice among those of `market`. */
export function inMarket(market, fields) {
  return fields.map((field) => {
    const name = field.path.at(-1);
    const names = CREDIT_FIELDS.includes(name)
      ? market.credits
      : /^(settlement_)?currency$/.test(name) && market.discount_curves;
    return names ? { ...field, options: Object.keys(names).map((key) => [key, key]) } : field;
  });
}

function entry(schema, name) {
  if (schema.type === "boolean")
    return {
      options: [
        [true, "Yes"],
        [false, "No"],
      ],
    };
  if (schema.enum) return { options: schema.enum.map((value) => [value, words(String(value))]) };
  const example = schema.examples?.[0];
  if (name.endsWith(".fees"))
    return { unit: recordsOf(pick(resolve(schema.items), "date", "amount", "currency"), example) };
  if (name.endsWith("dates") && schema.items?.type === "string") return { unit: listOf(TEXT, example) };
  if (/\.(steps|amortisation)$/.test(name) && schema.type === "object")
    return { unit: mapOf(unitOf(name), example) };
  if (name.endsWith(".peers")) return { unit: namesOf(example) };
  if (/\.(default_jumps|distances|hazard_multiples)$/.test(name))
    return { unit: byNameOf(unitOf(name), example) };
  const types = branches(schema).map((branch) => branch.type);
  const unit = types.includes("integer") ? WHOLE : types.includes("number") ? unitOf(name) : TEXT;
  return {
    unit: types.includes("array") || types.includes("object") ? orJson(unit, example) : unit,
  };
}

function childOf(schema, key) {
  const property = Object.hasOwn(schema.properties ?? {}, key) ? schema.properties[key] : undefined;
  const child = resolve(property ?? schema.items ?? (schema.additionalProperties || {}));
  // A market may also be an id, but the page always writes it out.
  return schema === JOB && key === "market" ? branches(child).find((branch) => branch.properties) : child;
}

/** Follows a reference, and drops the `null` of an optional field. */
function resolve({ $ref, ...schema }) {
  if ($ref) return { ...resolve(spec.components.schemas[$ref.split("/").at(-1)]), ...schema };
  const { anyOf, ...rest } = schema;
  const real = anyOf?.filter((branch) => branch.type !== "null");
  return real?.length === 1 ? { ...resolve(real[0]), ...rest } : schema;
}

function branches(schema) {
  const all = schema.anyOf ?? schema.oneOf;
  return all
    ? all
        .map(resolve)
        .flatMap(branches)
        .filter((branch) => branch.type !== "null")
    : [schema];
}
