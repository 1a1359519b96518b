// Charts, drawn by plotly.js in one house style.

import { h } from "./dom.js";

export const COLORS = {
  cva: "#1d5fb8",
  dva: "#d97a1e",
  pfe: "#5b6779",
  band: "#1d5fb826",
  line: "#d8dee7",
  good: "#17897b",
  bad: "#c23b53",
};
export const MONEY_AXIS = { hoverformat: ",.0f", separatethousands: true };
const SERIES = [COLORS.cva, COLORS.dva, COLORS.good, "#8a4fbf", COLORS.bad, COLORS.pfe, "#86911a", "#2ba3d1"];
const AXIS = {
  gridcolor: "#e9edf2",
  zerolinecolor: "#aab4c2",
  automargin: true,
  fixedrange: true,
};

// The library is large, so it is fetched when the first chart is made.
let library = null;
const loadLibrary = () =>
  new Promise((onload, onerror) =>
    document.head.append(h("script", { src: "desk/plotly.min.js", onload, onerror })),
  );

const entity = (character) => `&#${character.charCodeAt(0)};`;

/** For users' text. plotly.js reads tags and templates in a label, and uses it as the key of a plain object. */
export const plain = (text) => text.replace(text in Object.prototype ? /^./ : /[&<>%]/g, entity);

/** The gap that keeps a few groups of bars as slim as many. */
export const barGap = (groups) => Math.max(0.4, 1 - groups / 8);

class Chart extends HTMLElement {
  #figure = null;
  #resizes = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    window.Plotly?.purge(this);
  }

  plot(traces, { xaxis, yaxis, ...layout } = {}) {
    this.#figure = {
      traces,
      layout: {
        ...layout,
        xaxis: { ...AXIS, showgrid: false, ...xaxis },
        yaxis: { ...AXIS, ticklabelstandoff: 4, ...yaxis },
      },
    };
    this.#draw();
    return this;
  }

  async #draw() {
    await library;
    if (!this.#figure || !this.clientWidth) return;
    const layout = {
      width: this.clientWidth,
      height: this.clientHeight,
      margin: { l: 12, r: 16, t: 16, b: 8 },
      font: { family: getComputedStyle(this).fontFamily, size: 11, color: "#4c586a" },
      colorway: SERIES,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "x unified",
      hoverlabel: { bgcolor: "white", bordercolor: COLORS.line, namelength: -1 },
      ...this.#figure.layout,
    };
    window.Plotly.react(this, this.#figure.traces, layout, { displayModeBar: false, showTips: false });
  }
}
customElements.define("desk-chart", Chart);

export function chart(label) {
  library ??= loadLibrary();
  return h("desk-chart", { role: "img", "aria-label": label });
}
