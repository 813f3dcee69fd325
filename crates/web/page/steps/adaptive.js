// The adaptive tree as each symbol arrives. The station's own coder gives every change.

import { ask } from "../api.js";
import { t } from "../language.js";
import { glyph } from "../wording.js";
import { chip, lines } from "./lessons.js";

/** @import { AdaptiveChange, AdaptiveNode, AdaptiveStep } from "../types.js" */
/** @import { Lesson, Spot } from "./stage.js" */
/** @typedef {{ caption: string, nodes: AdaptiveNode[], ids: string[], lit: number[], symbols: number }} Moment */

const UNSEEN = "NYT";

/** @param {string} text @returns {Promise<Lesson>} */
export async function adapting(text) {
  const { steps } = await ask("adapting", { text });
  const caption = t("The tree starts as one leaf, NYT, which stands for every symbol not yet transmitted.");
  /** @type {Moment[]} */
  const moments = [{ caption, nodes: [{ weight: 0, name: null, children: null }], ids: [UNSEEN], lit: [], symbols: 0 }];
  steps.forEach((step, at) => {
    moments.push({ ...arrival(step, moments[moments.length - 1]), symbols: at + 1 });
    for (const change of step.changes) moments.push(changed(step, change, moments[moments.length - 1]));
  });
  const drawings = moments.map(spotsOf);
  const frame = (/** @type {number} */ at) => {
    const { caption, symbols } = moments[at];
    const names = steps.map((step, number) => chip(glyph(step.name), number === symbols - 1));
    const bits = steps.slice(0, symbols).map((step, number) => chip(step.bits, number === symbols - 1));
    return { caption, spots: drawings[at], lines: lines([t("Text"), names], [t("Ciphertext"), bits]) };
  };
  const most = (/** @type {(spot: Spot) => number} */ of) =>
    drawings.reduce((found, spots) => Math.max(found, ...spots.map(of)), 0);
  return { length: moments.length, columns: most((spot) => spot.x) + 1, levels: most((spot) => spot.depth), frame };
}

/** @param {AdaptiveStep} step @param {Moment} before */
function arrival({ name, bits }, before) {
  const leaf = before.nodes.findIndex((node) => node.name === name);
  const caption =
    leaf < 0
      ? t("{0} is new: write the code of NYT and then its byte, {1}.", name, bits)
      : t("{0} is in the tree: write its code, {1}.", name, bits);
  return { ...before, caption, lit: pathTo(leaf < 0 ? before.nodes.length - 1 : leaf, before.nodes) };
}

/** A node keeps its id as it moves. @param {AdaptiveStep} step @param {AdaptiveChange} change @param {Moment} before */
function changed({ name }, { change, from, to, nodes }, before) {
  const ids = [...before.ids];
  const moment = (/** @type {string} */ caption, /** @type {number[]} */ lit) => {
    return { caption, nodes, ids, lit, symbols: before.symbols };
  };
  if (change === "split") {
    ids.splice(from, 1, `inner ${from}`, `leaf ${name}`, UNSEEN);
    return moment(t("NYT splits into itself and a leaf for {0}.", name), [from, from + 1, from + 2]);
  }
  if (change === "swap") {
    [ids[from], ids[to]] = [ids[to], ids[from]];
    return moment(t("{0} swaps with {1}, the highest leaf of its weight.", name, nodes[from].name ?? ""), [from, to]);
  }
  if (change === "slide") {
    ids.splice(to, 0, ...ids.splice(from, 1));
    const { name: moved, weight } = nodes[to];
    const caption =
      moved === null
        ? t("An inner node grows to {0}, and slides past the leaves of that weight.", weight)
        : t("{0} grows to {1}, and slides past the inner nodes of its old weight.", moved, weight);
    return moment(caption, [...nodes.keys()].slice(to, from + 1));
  }
  const leaf = nodes.findIndex((node) => node.name === name);
  return moment(t("Each weight from {0} up to the root has grown by 1.", name), pathTo(leaf, nodes));
}

/** @param {number} node @param {AdaptiveNode[]} nodes @returns {number[]} */
function pathTo(node, nodes) {
  const parent = nodes.findIndex(({ children }) => children?.includes(node));
  return parent < 0 ? [node] : [...pathTo(parent, nodes), node];
}

/** The leaves side by side, and each parent midway above its children. @param {Moment} moment */
function spotsOf({ nodes, ids, lit }) {
  /** @type {Spot[]} */
  const spots = [];
  let column = 0;
  /** @type {(at: number, depth: number, branch: Partial<Spot>) => number} */
  const place = (at, depth, branch) => {
    const { weight, name, children } = nodes[at];
    const below = children?.map((child, bit) => place(child, depth + 1, { parent: ids[at], bit: String(bit) }));
    const x = below ? (below[0] + below[1]) / 2 : column++;
    spots[at] = {
      id: ids[at],
      x,
      depth,
      weight,
      name: below ? null : (name ?? UNSEEN),
      isLit: lit.includes(at),
      ...branch,
    };
    return x;
  };
  place(0, 0, {});
  return spots;
}
