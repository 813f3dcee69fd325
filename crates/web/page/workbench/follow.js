// Until the user chooses weights, the tree is that of the text.

import { ask, Fault } from "../api.js";
import { debounced, find } from "../dom.js";
import { bench, change, onChange, set } from "./bench.js";

/** @import { Patch } from "./bench.js" */

/** The change that gives `text` its own tree, if the tree follows it. @param {string} text @returns {Promise<Patch>} */
export async function followed(text) {
  if (!bench.follows || !text) return {};
  const { tree } = await ask("count", { text });
  return tree === bench.tree ? {} : { tree, follows: true };
}

/** Like `followed`, but a text that has no tree is no fault until it is encoded. @param {string} text */
export const followedIfItCan = (text) =>
  followed(text).catch((error) => (error instanceof Fault ? {} : Promise.reject(error)));

const recount = () => change(() => followedIfItCan(bench.text), false);

/** For after each keystroke. */
export const recountSoon = debounced(300, recount);

export function startFollowing() {
  const box = find("follows", HTMLInputElement);
  box.addEventListener("change", () => {
    set({ follows: box.checked });
    change(() => followedIfItCan(bench.text));
  });
  onChange(() => (box.checked = bench.follows));
}
