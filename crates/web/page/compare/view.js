// The Compare view.

import { ask, call, Fault } from "../api.js";
import { acceptFiles } from "../disk.js";
import { button, byId, html, onClick } from "../dom.js";
import { Slot } from "../slot.js";
import { count, number, size } from "../wording.js";
import { bench, textBytes } from "../workbench/bench.js";
import { chart } from "./chart.js";
import { showNarrowing, startNarrowing } from "./narrowing.js";

/** @import { Codecs, Methods } from "../types.js" */

/** Below this many bytes, an archive's header and table hide the codecs' differences. */
const SHORT = 2000;

const codecsSlot = new Slot("codecs-message");
const methodsSlot = new Slot("methods-message");
/** What the first chart is of. @type {string | File | null} */
let subject = null;
let running = new AbortController();

export function startCompare() {
  const where = { opener: byId("compare-file"), target: byId("codecs-card"), slot: codecsSlot };
  acceptFiles(where, ([file]) => compare(file));
  onClick("compare-text", () => compare(bench.text));
  startNarrowing();
}

export function showCompare() {
  if (!(subject instanceof File) && subject !== bench.text) compare(bench.text);
  methodsSlot.attempt(async () => {
    byId("methods").replaceChildren();
    drawMethods(await ask("methods", { tree: bench.tree }));
  });
  showNarrowing();
}

/** @param {string | File} given */
function compare(given) {
  running.abort();
  const stop = (running = new AbortController());
  const isFile = given instanceof File;
  const body = isFile ? given : new Blob([textBytes()]);
  subject = given;
  byId("compare-text").hidden = !isFile;
  byId("compared").textContent = `${isFile ? given.name : "the workbench’s text"}, ${size(body.size)}`;
  byId("codecs").replaceChildren();
  return codecsSlot.attempt(async () => {
    if (!body.size)
      return codecsSlot.say("There is nothing to compare: write a text in the workbench, or choose a file.");
    codecsSlot.say(
      "Coding and decoding it with each codec.",
      button("Cancel", {}, () => stop.abort()),
    );
    try {
      drawCodecs(await call("compare", {}, { method: "POST", body, signal: stop.signal }));
      codecsSlot.clear();
    } catch (error) {
      // One that has been replaced has nothing to say.
      if (stop === running || !(error instanceof Fault)) throw error;
    }
  });
}

/** @param {Codecs} found */
function drawCodecs({ bytes, entropy, entropy_bytes, codecs }) {
  const isShort = bytes < SHORT;
  const speeds = (/** @type {number[]} */ ...both) => (isShort ? [] : both.map(number));
  const rows = codecs.map((row) => ({
    name: row.codec,
    value: row.bits_per_symbol,
    extras: [size(row.bytes), ...speeds(row.encode_mb_per_s, row.decode_mb_per_s)],
  }));
  const remark = isShort
    ? "Each size is a whole archive’s, and for so little data that is mostly header and table. Try a file."
    : "A codec that sees characters or context, not single bytes, can go below it. Speeds are for one core.";
  byId("codecs").replaceChildren(
    chart(["Codec", "Bits a byte", "Size", ...(isShort ? [] : ["Encode MB/s", "Decode MB/s"])], rows, entropy),
    legend(`Entropy: ${entropy.toFixed(3)} bits a byte, or ${size(entropy_bytes)}.`, remark),
  );
}

/** @param {Methods} found */
function drawMethods({ entropy, fixed_bits, methods }) {
  /** @type {Record<string, string>} */
  const names = { huffman: "Huffman", arithmetic: "Arithmetic", "golomb-rice": "Golomb-Rice" };
  const rows = methods
    .filter((row) => row.method !== "entropy")
    .map((row) => ({
      name: row.block ? `Huffman, groups of ${row.block}` : (names[row.method] ?? row.method),
      value: row.bits_per_symbol,
      extras: [`${(100 * row.saving).toFixed(1)}%`],
    }));
  byId("methods").replaceChildren(
    chart(
      ["Method", "Bits a symbol", "Saving"],
      [{ name: "Fixed length", value: fixed_bits, extras: [""] }, ...rows],
      entropy,
    ),
    legend(
      `Entropy: ${entropy.toFixed(3)} bits a symbol.`,
      `Savings are against ${count(fixed_bits, "bit")} for each.`,
    ),
  );
}

/** @param {string} bound @param {string} remark */
const legend = (bound, remark) => html("p", { class: "legend" }, html("b", {}, bound), ` ${remark}`);
