// JSON.parse, but refusing what that would change in silence.

export function parseJson(text) {
  const parsed = JSON.parse(text, (key, value) => {
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw new Error(`“${key}” is too large a number for this page to keep exactly.`);
    }
    return value;
  });
  const kept = keysIn(JSON.stringify(parsed));
  for (const [key, uses] of keysIn(text)) {
    if (uses.length > kept.get(key)?.length) throw new Error(`The key “${key}” is repeated.`);
  }
  return parsed;
}

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

function keysIn(text) {
  const keys = [...text.matchAll(/("(?:[^"\\]|\\.)*")\s*(:?)/g)].filter(([, , colon]) => colon);
  return Map.groupBy(keys, ([, quoted]) => JSON.parse(quoted));
}
