// The running estimate of a job's CVA, within its 95% band.

import { chart, COLORS, MONEY_AXIS } from "../lib/charts.js";
import { card, note } from "../lib/dom.js";
import { isActive } from "./job.js";

const BAND = 1.96;
const WORTH_KEEPING = 10; // estimates, for the chart to outlast its job

/** The service keeps only the latest estimate, so the page keeps those that it saw, by job. */
const trails = new Map();

/** Returns the card, and `add(job)`, which draws a new state of the job on it. */
export function convergence(id) {
  if (!trails.has(id)) trails.set(id, []);
  const trail = trails.get(id);
  const drawing = chart("Convergence");
  const element = card(
    "Convergence",
    note("Total CVA of the netting sets priced so far, with its 95% band"),
    drawing,
  );

  function add(job) {
    const estimate = job.estimate?.cva;
    if (estimate && estimate.value !== trail.at(-1)?.value) {
      trail.push({
        ...estimate,
        seconds: trail.length ? (performance.now() - trail[0].seen) / 1000 : 0,
        seen: performance.now(),
      });
    }
    const x = trail.map((point) => point.seconds);
    const edge = (name, sign) => ({
      name,
      x,
      y: trail.map((point) => point.value + sign * BAND * point.std_error),
      mode: "lines",
      line: { width: 0 },
    });
    const traces = [
      edge("Low", -1),
      { ...edge("High", 1), fill: "tonexty", fillcolor: COLORS.band },
      {
        name: "CVA",
        x,
        y: trail.map((point) => point.value),
        mode: "lines",
        line: { color: COLORS.cva, width: 2 },
      },
    ];
    element.hidden = trail.length < (isActive(job) ? 2 : WORTH_KEEPING);
    drawing.plot(traces, {
      showlegend: false,
      xaxis: { ticksuffix: " s", hoverformat: ".1f" },
      yaxis: MONEY_AXIS,
    });
  }

  return { element, add };
}
