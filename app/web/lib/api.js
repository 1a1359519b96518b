// The service's public API. Addresses are relative, so the page also works behind a path prefix.

import { apiKey, askForKey } from "./key.js";

/** A refusal, with `errors: [{path, message}]`. A path is empty where no field is to blame. `body` is all of it. */
export class Problem extends Error {
  constructor(errors, status, body = {}) {
    super(errors.map((error) => error.message).join(" "));
    this.errors = errors;
    this.status = status;
    this.body = body;
  }

  /** Whether the same request may succeed later. */
  get isPassing() {
    return this.status >= 500 || this.status === 429 || this.status === 401;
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
  options.signal?.throwIfAborted();
  if (problem.errors?.length) throw new Problem(problem.errors, response.status, problem);
  throw Problem.saying(problem.detail ?? `The service answered ${response.status}.`, response.status);
}

/** An answer is never handed to a caller that has given it up, however late that was. */
export async function json(method, path, options) {
  const answer = await (await send(method, path, options)).json().catch(unreachable);
  options.signal?.throwIfAborted();
  return answer;
}

export const get = (path, signal) => json("GET", path, { signal });

export const post = (path, body, signal) =>
  json("POST", path, { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal });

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
