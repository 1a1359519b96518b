// What a proxy's curve rests on.

import { ATTRIBUTES } from "../edit/proxies.js";
import { card, h, note } from "../lib/dom.js";
import { count, percent, words } from "../lib/format.js";
import { numberColumn, table, textColumn } from "../lib/table.js";

/** `credits` are the request's, which have the peers' attributes. */
export function peerCard({ weights, rms_error: error }, credits) {
  const peers = Object.keys(weights).sort((a, b) => Math.abs(weights[b]) - Math.abs(weights[a]));
  const known = ATTRIBUTES.filter((name) => peers.some((peer) => credits[peer][name]));
  const columns = [
    textColumn("Peer", (peer) => peer),
    numberColumn("Weight", (peer) => percent(weights[peer])),
    ...known.map((name) => textColumn(words(name), (peer) => credits[peer][name])),
  ];
  const about = note(`${count(peers.length, "peer")} · RMS error ${percent(error, 1)} of the spread`);
  return card("Peers", about, h("div.short", {}, table("Peers", columns, peers)));
}
