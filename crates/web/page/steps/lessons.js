// Building a tree, assigning its codes and decoding with it. The station gives the steps.

import { ask, Fault } from "../api.js";
import { html } from "../dom.js";
import { t } from "../language.js";
import { exact, glyph, spoken } from "../wording.js";
import { bench, description } from "../workbench/bench.js";
import { Shape } from "../workbench/shape.js";

/** @import { Lesson, Spot } from "./stage.js" */

/** @param {string} text @param {boolean} isLit */
export const chip = (text, isLit = false) => html("span", { class: isLit ? "chip lit" : "chip" }, text);

/** The workbench's tree, as it stands in its own drawing. */
function scene() {
  if (!description) throw new Fault({ message: t("there is no tree yet") });
  const { nodes, rows, summary } = description;
  const x = nodes.map((node) => node.x);
  const shape = new Shape(description, x, new Set());
  const nameOf = (/** @type {number} */ node) => rows[shape.row[node]]?.name ?? null;
  /** @type {Spot[]} */
  const spots = nodes.map(({ x, depth, weight }, id) => {
    return { id, x, depth, weight, name: nameOf(id), parent: shape.parent[id] };
  });
  const labelOf = (/** @type {number} */ node) => {
    const [name, weight] = [nameOf(node), exact(nodes[node].weight ?? 0)];
    return name === null ? `(${weight})` : `${glyph(name)}:${weight}`;
  };
  const childrenOf = (/** @type {number} */ node) => nodes[node].children.filter((child) => child !== null);
  const size = { columns: summary.leaves, levels: summary.height };
  return { shape, spots, labelOf, childrenOf, size, summary };
}

/** @returns {Promise<Lesson>} */
export async function building() {
  const { queue: first, merges, is_huffman } = await ask("building", { tree: bench.tree });
  const { shape, spots, labelOf, childrenOf, size, summary } = scene();
  /** @type {(node: number) => number[]} */
  const subtree = (node) => [node, ...childrenOf(node).flatMap(subtree)];
  const frame = (/** @type {number} */ at) => {
    const { node: made, queue } = merges[at - 1] ?? { node: -1, queue: first };
    const joined = made < 0 ? [] : childrenOf(made);
    // The queue's trees stand side by side, each as it will in the whole.
    let column = 0;
    const forest = queue.flatMap((root) => {
      const all = subtree(root).map((node) => spots[node]);
      const shift = column - Math.min(...all.map((spot) => spot.x));
      column += shape.nodes[root].columns;
      return all.map((spot) => {
        const isLit = spot.id === made || joined.includes(Number(spot.id));
        return { ...spot, x: spot.x + shift, depth: spot.depth - spots[root].depth, isLit };
      });
    });
    const sum = made < 0 ? "" : `${joined.map(labelOf).join(" + ")} = ${labelOf(made)}`;
    const sentences = [
      made < 0 && t("Each symbol is a tree of one leaf, and the queue holds them lightest first."),
      made < 0 && !is_huffman && t("These codes are not Huffman’s, so some merge does not take the two lightest."),
      made >= 0 && (is_huffman ? t("Merge the two lightest: {0}.", sum) : t("Merge {0}.", sum)),
      made === 0 && t("The tree is whole. Its weighted path length is {0}.", exact(summary.weighted_path_length ?? 0)),
    ];
    const chips = queue.map((node) => chip(labelOf(node), node === made));
    return { caption: sentences.filter(Boolean).join(" "), spots: forest, lines: lines([t("Queue"), chips]) };
  };
  return { length: merges.length + 1, ...size, frame };
}

/** @returns {Promise<Lesson>} */
export async function assigning() {
  const { codes } = await ask("assigning", { tree: bench.tree });
  const { shape, spots, size } = scene();
  const frame = (/** @type {number} */ at) => {
    const [path, { name }] = [new Set(shape.pathTo(at)), spots[at]];
    const [bit, code] = [codes[at].slice(-1), codes[at]];
    const reached =
      name === null ? t("This node’s code is {0}.", code) : t("The code of {0} is {1}.", spoken(name), code);
    const branch = bit === "0" ? t("The left branch adds a 0.") : t("The right branch adds a 1.");
    const leaves = spots.slice(0, at + 1).filter((spot) => spot.name !== null);
    return {
      caption: at
        ? `${branch} ${reached}`
        : t("The root’s code is empty. Each level takes its codes from the one above."),
      spots: spots.map((spot, node) => {
        const given = node <= at && { bit: codes[node].slice(-1), code: codes[node] };
        return { ...spot, ...given, isLit: path.has(node) };
      }),
      lines: lines([
        t("Codes"),
        leaves.map(({ id, name }) => chip(`${glyph(name ?? "")} ${codes[Number(id)]}`, id === at)),
      ]),
    };
  };
  return { length: codes.length, ...size, frame };
}

/** @param {(trouble: import("../types.js").Trouble) => string} explain @returns {Promise<Lesson>} */
export async function decoding(explain) {
  const { ciphertext } = bench;
  const { steps, fault } = await ask("decoding", { tree: bench.tree, ciphertext });
  const { shape, spots, size, summary } = scene();
  const frame = (/** @type {number} */ at) => {
    const { node, text } = steps[at - 1] ?? { node: 0, text: null };
    const [path, bit, isLast] = [new Set(shape.pathTo(node)), ciphertext[at - 1], at === steps.length];
    const isEscaped = at > 1 && steps[at - 2].node === node && steps[at - 2].text === null;
    const move = bit === "0" ? t("Bit {0} is 0: go left.", at) : t("Bit {0} is 1: go right.", at);
    const sentences = [
      at ? (isEscaped ? t("Bit {0} spells a symbol that the tree lacks.", at) : move) : t("Start at the root."),
      text !== null && t("That completes {0}, so the next bit starts at the root.", glyph(text)),
      isLast && fault && explain(fault),
      isLast && !fault && at < ciphertext.length && t("The steps end here, before the ciphertext does."),
    ];
    const from = Math.max(0, at - 41);
    const digits = [ciphertext.slice(from, Math.max(0, at - 1)), bit ? html("mark", {}, bit) : ""];
    const rest = html("span", { class: "aside" }, ciphertext.slice(at, from + 64));
    const decoded = steps.slice(0, at).flatMap((step) => step.text ?? []);
    return {
      caption: sentences.filter(Boolean).join(" "),
      spots: spots.map((spot, id) => ({ ...spot, bit: id ? shape.bit(id) : "", isLit: path.has(id) })),
      lines: lines(
        [t("Ciphertext"), [from ? "…" : "", ...digits, rest]],
        [t("Text"), [decoded.join(summary.alphabet === "names" ? " " : "")]],
      ),
    };
  };
  return { length: steps.length + 1, ...size, frame };
}

/** Only tells the type checker that these are pairs. @param {import("./stage.js").Frame["lines"]} all */
export const lines = (...all) => all;
