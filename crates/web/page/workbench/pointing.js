// The symbol that is pointed at, and where the text's symbols are in the two boxes.

import { ask, Fault } from "../api.js";
import { debounced } from "../dom.js";
import { bench, onChange } from "./bench.js";

/** @typedef {"text" | "ciphertext" | "table" | "tree"} Source */
/**
 * For each symbol, its row and where it starts in each box; one more start is the end.
 * @typedef {{ agrees: boolean, rows: number[], text: Uint32Array, ciphertext: Uint32Array }} Trace
 */

/** Null while it is being found, or if there is no tree. @type {Trace | null} */
export let trace = null;
/** The row that is lit, or -1: the one under the pointer, or else the one last chosen. */
export let lit = -1;
let chosen = -1;

/** @type {((source: Source | null, isChoice: boolean) => void)[]} */
const pointListeners = [];
/** @type {(() => void)[]} */
const traceListeners = [];

/** @param {(typeof pointListeners)[number]} listener */
export const onPoint = (listener) => pointListeners.push(listener);
/** @param {() => void} listener */
export const onTrace = (listener) => traceListeners.push(listener);

/** @param {number} row or -1 when the pointer has left @param {Source} source */
export function point(row, source) {
  const next = row < 0 ? chosen : row;
  if (next === lit) return;
  lit = next;
  for (const listener of pointListeners) listener(row < 0 ? null : source, false);
}

/** Lights a row until another is chosen. @param {number} row @param {Source} source */
export function choose(row, source) {
  lit = chosen = row;
  for (const listener of pointListeners) listener(source, true);
}

/** The last symbol that starts at or before `offset`. @param {Uint32Array} starts @param {number} offset */
export function symbolAt(starts, offset) {
  let [low, high] = [0, starts.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (starts[middle] <= offset) low = middle;
    else high = middle;
  }
  return low;
}

/** @param {number[]} lengths */
function startsOf(lengths) {
  const starts = new Uint32Array(lengths.length + 1);
  lengths.forEach((length, at) => (starts[at + 1] = starts[at] + length));
  return starts;
}

/** @param {Trace | null} found */
function setTrace(found) {
  trace = found;
  for (const listener of traceListeners) listener();
}

let edition = 0;

async function retrace() {
  const [{ tree, text, ciphertext }, asked] = [bench, edition];
  if (!tree) return;
  try {
    const { agrees, rows, units, bits } = await ask("trace", { tree, text, ciphertext });
    if (asked === edition) setTrace({ agrees, rows, text: startsOf(units), ciphertext: startsOf(bits) });
  } catch (error) {
    // Encode and Decode report the same fault, when the user asks for them.
    if (!(error instanceof Fault)) throw error;
  }
}

const [soon, later] = [debounced(60, retrace), debounced(600, retrace)];
onChange((patch) => {
  if ("tree" in patch) lit = chosen = -1;
  if (!("tree" in patch || "text" in patch || "ciphertext" in patch)) return;
  edition++;
  setTrace(null);
  (bench.text.length + bench.ciphertext.length < 200_000 ? soon : later)();
});
