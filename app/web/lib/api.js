// The service's public API. Addresses are relative, so the page also works behind a path prefix.

import { apiKey, askForKey } from "./key.js";

/** A refusal, with `errors: [{path, message}]`. A path is empty where no field is to blame. */
export class Problem extends Error {
  constructor(errors, status) {
    super(errors.map((error) => error.message).join(" "));
    this.errors = errors;
    this.status = status;
  }

  static saying(message, status) {
    return new Problem([{ path: "", message }], status);
  }
}

export async function send(method, path, { headers, ...options } = {}) {
  const key = apiKey();
  const authorization = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(path, { method, headers: { ...headers, ...authorization }, ...options }).catch(
    unreachable,
  );
  if (response.ok) return response;
  if (response.status === 401 && (apiKey() !== key || (await askForKey()))) {
    return send(method, path, { headers, ...options });
  }
  const problem = await response.json().catch(() => ({}));
  if (problem.errors?.length) throw new Problem(problem.errors, response.status);
  throw Problem.saying(problem.detail ?? `The service answered ${response.status}.`, response.status);
}

export const get = async (path, signal) => (await send("GET", path, { signal })).json();

export async function post(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return (await send("POST", path, { headers, body: JSON.stringify(body), signal })).json();
}

export const jobPath = (id, part = "") => `v1/cva/jobs/${encodeURIComponent(id)}${part}`;

/** Yields the data of each server-sent event. EventSource would be shorter, but it cannot send a key. */
export async function* events(path, signal) {
  const reader = (await send("GET", path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (;;) {
    const { value, done } = await reader.read().catch(unreachable);
    if (done) return;
    const lines = (pending + value).split("\n");
    pending = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice("data:".length));
  }
}

function unreachable(error) {
  throw error.name === "AbortError" ? error : Problem.saying("The service cannot be reached.", 503);
}
