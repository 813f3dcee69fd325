// What is on the workbench. The tree is held as a tree file, and its leaves are the weights.

import { ask, Fault } from "../api.js";
import { keep, recall } from "./keep.js";
import { firstFolds } from "./shape.js";

/** @import { Description } from "../types.js" */
/** @typedef {Partial<typeof bench>} Patch */

const EXAMPLE = "she sells sea shells by the sea shore";
const UNDO_STEPS = 20;

export const bench = {
  text: "",
  /** The exact bytes, when a decoded text is not UTF-8. @type {string | null} */
  hex: null,
  /** Only 0s and 1s. */
  ciphertext: "",
  tree: "",
  /** Whether the tree is counted anew from each text. Any other change of the tree ends that. */
  follows: true,
  /** While it follows: the tree that made the ciphertext, if the page did. */
  codedWith: "",
  lines: false,
  /** The nodes whose subtrees are folded. @type {number[]} */
  folded: [],
};

/** The station's account of the tree. @type {Description | null} */
export let description = null;

/** @type {((patch: Patch) => void)[]} */
const listeners = [];
/** For each change, what it replaced. @type {Patch[]} */
const replaced = [];
/** @type {Promise<unknown>} */
let changing = Promise.resolve();

/** @param {(patch: Patch) => void} listener */
export const onChange = (listener) => listeners.push(listener);

export const canUndo = () => replaced.length > 0;

/** For what the user does directly, such as typing. @param {Patch} patch */
export function set(patch) {
  Object.assign(bench, patch);
  keep(patch);
  for (const listener of listeners) listener(patch);
}

/**
 * Applies what `work` gives, after every earlier change, so that each starts from the last one's tree.
 * @param {() => Promise<Patch>} work
 */
export function change(work, isUndoable = true) {
  const changed = changing.then(async () => {
    const patch = { ...(await work()) };
    if (patch.text !== undefined) patch.hex ??= null;
    if (patch.tree !== undefined) {
      description = patch.tree ? await ask("describe", { tree: patch.tree }) : null;
      patch.folded ??= firstFolds(description);
      patch.follows ??= false;
    }
    if (patch.ciphertext !== undefined || patch.follows === false) {
      patch.codedWith ??= "";
    }
    if (isUndoable) replaced.push(Object.fromEntries(Object.entries(bench).filter(([name]) => name in patch)));
    if (replaced.length > UNDO_STEPS) replaced.shift();
    set(patch);
  });
  changing = changed.catch(() => {});
  return changed;
}

export const undo = () => change(async () => replaced.pop() ?? {}, false);

/** Takes up what was there before a reload, or else the example. */
export async function restore() {
  const kept = await recall();
  if (kept.tree === undefined) {
    const { tree } = await ask("count", { text: EXAMPLE });
    Object.assign(
      kept,
      { text: EXAMPLE, tree, follows: true, codedWith: tree },
      await ask("encode", { tree, text: EXAMPLE }),
    );
  }
  try {
    await change(async () => kept, false);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    // Another release may have kept a tree that this one can't read. It stays in the storage.
    const { text, ciphertext } = kept;
    set({ text, ciphertext });
  }
}

export const textBytes = () =>
  bench.hex ? Uint8Array.from(bench.hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)) : bench.text;
