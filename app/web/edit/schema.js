// The fields of a job, read from the service's OpenAPI spec. A new product or option needs no change to the page.

import { get } from "../lib/api.js";
import { words } from "../lib/format.js";
import { isObject } from "../lib/json.js";
import { AMOUNT, BASIS_POINTS, DECIMAL, orJson, orNever, PERCENT, TEXT, WHOLE } from "./units.js";

const spec = await get("openapi.json");
const JOB = resolve(spec.paths["/v1/cva/jobs"].post.requestBody.content["application/json"].schema);

// The units that a desk quotes in, by "product.field". Any other number is shown as the API takes it.
const UNITS = [
  [/^(bond\.coupon|(cap|floor)\.strike)$/, PERCENT],
  [/(spreads?|coupon)$/, BASIS_POINTS],
  [/(rates?|recovery|vol|volatility|yield|upfronts|probabilities|reversion|quantile|error)$/, PERCENT],
  [/(notional|quantity|threshold|transfer|amount|balance|upfront)$/, AMOUNT],
];

// The order of a term sheet. Other fields follow, in the spec's order.
const ORDER =
  `id reference issuer asset pair currency direction option notional quantity start end expiry maturity
  strike coupon rate pay receive settlement swap fixed floating`.split(/\s+/);
const rank = ([name]) => (ORDER.includes(name) ? ORDER.indexOf(name) : ORDER.length);

export const CREDIT_FIELDS = ["counterparty", "investor", "issuer", "reference"];

/** The ways to give a credit's curve, as `curves.js` takes them. */
export const CREDIT_CURVE = {
  kinds: ["par_spreads", "quoted_spreads", "upfronts", "default_probabilities"],
  flat: "hazard_rate",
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
      const field = { path, required: parent.required && Boolean(schema.required?.includes(name)) };
      if ("const" in child) return [];
      if (child.properties) return fieldsOf(child, product, field);
      const fallback = typeof child.default === "object" ? undefined : child.default;
      const about = { label: words(path.join(" ")), help: child.description, fallback };
      // Where leaving a field out is not the same as null, null needs a word.
      const needsNull = property["x-null-is-a-value"];
      const { unit, options } = entry(child, [product, ...path].join("."));
      return {
        ...field,
        ...about,
        options,
        unit: needsNull ? orNever(unit) : unit,
        help: needsNull ? about.help.replace("null", "“never”") : about.help,
      };
    });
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

export const PRODUCT_OPTIONS = [...PRODUCTS.keys()].map((type) => [type, words(type)]);

/** Turns the fields that name a credit or a currency into a choice among those of `market`. */
export function inMarket(market, fields) {
  return fields.map((field) => {
    const name = field.path.at(-1);
    const names = CREDIT_FIELDS.includes(name)
      ? market.credits
      : name === "currency" && market.discount_curves;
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
  const types = branches(schema).map((branch) => branch.type);
  const unit = types.includes("integer") ? WHOLE : types.includes("number") ? unitOf(name) : TEXT;
  return {
    unit: types.includes("array") || types.includes("object") ? orJson(unit, schema.examples?.[0]) : unit,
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
