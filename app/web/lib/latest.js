// Requests that follow the user's typing.

const PAUSE_MS = 200;

/** Returns a trigger that runs `work(signal)` once typing pauses, and abandons the run before it. */
export function latest(work, viewSignal) {
  let run = null;
  return async () => {
    run?.abort();
    run = new AbortController();
    const signal = AbortSignal.any([run.signal, viewSignal]);
    await sleep(PAUSE_MS);
    if (!signal.aborted) await work(signal);
  };
}

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
