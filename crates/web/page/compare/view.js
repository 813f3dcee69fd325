// The Compare view.

import { ask, call, Fault } from "../api.js";
import { acceptFiles } from "../disk.js";
import { button, byId, html, onClick } from "../dom.js";
import { plural, t } from "../language.js";
import { Slot } from "../slot.js";
import { number, size } from "../wording.js";
import { bench, textBytes } from "../workbench/bench.js";
import { chart } from "./chart.js";
import { showNarrowing, startNarrowing } from "./narrowing.js";

/** @import { Codecs, Methods } from "../types.js" */

/** Below this many bytes, an archive's header and table hide the codecs' differences. */
const SHORT = 2000;

const codecsSlot = new Slot("codecs-message");
const methodsSlot = new Slot("methods-message");
/** What the codecs' chart is of. @type {string | File | null} */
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
  byId("compared").textContent = `${isFile ? given.name : t("the workbench’s text")}, ${size(body.size)}`;
  byId("codecs").replaceChildren();
  return codecsSlot.attempt(async () => {
    if (!body.size)
      return codecsSlot.say(t("There is nothing to compare: write a text in the workbench, or choose a file."));
    codecsSlot.say(
      t("Coding and decoding it with each codec."),
      button(t("Cancel"), {}, () => stop.abort()),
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
function drawCodecs({ bytes, entropy, entropy_bytes, codecs, levels }) {
  const isShort = bytes < SHORT;
  const speeds = (/** @type {number[]} */ ...both) => (isShort ? [] : both.map(number));
  const isLz = (/** @type {{ codec: string }} */ row) => row.codec === "lz";
  const lz = [...codecs.filter(isLz), ...levels].sort((a, b) => Number(a.level) - Number(b.level));
  const rows = [...codecs.filter((row) => !isLz(row)), ...lz].map((row) => ({
    name: isLz(row) ? t("{0}, level {1}", row.codec, row.level ?? "") : row.codec,
    value: row.bits_per_symbol,
    extras: [size(row.bytes), ...speeds(row.encode_mb_per_s, row.decode_mb_per_s)],
  }));
  const remark = isShort
    ? t("Each size is a whole archive’s, and for so little data that is mostly header and table. Try a file.")
    : t("A codec that sees characters or context, not single bytes, can go below it. Speeds are for one core.");
  const drawn = chart(
    [t("Codec"), t("Bits per byte"), t("Size"), ...(isShort ? [] : [t("Encode MB/s"), t("Decode MB/s")])],
    rows,
    entropy,
  );
  const isTied = isShort && !(subject instanceof File);
  byId("codecs").replaceChildren(
    isTied ? html("details", {}, html("summary", {}, t("Show the archives’ sizes")), drawn) : drawn,
    legend(t("Entropy: {0} bits a byte, or {1}.", entropy.toFixed(3), size(entropy_bytes)), remark),
  );
}

/** @param {Methods} found */
function drawMethods({ entropy, fixed_bits, methods }) {
  /** @type {Record<string, string>} */
  const names = { huffman: t("Huffman"), arithmetic: t("Arithmetic"), "golomb-rice": "Golomb-Rice" };
  const rows = methods
    .filter((row) => row.method !== "entropy")
    .map((row) => ({
      name: row.block ? t("Huffman, groups of {0}", row.block) : (names[row.method] ?? row.method),
      value: row.bits_per_symbol,
      extras: [`${(100 * row.saving).toFixed(1)}%`],
    }));
  byId("methods").replaceChildren(
    chart(
      [t("Method"), t("Bits per symbol"), t("Saving")],
      [{ name: t("Fixed length"), value: fixed_bits, extras: [""] }, ...rows],
      entropy,
    ),
    legend(
      t("Entropy: {0} bits a symbol.", entropy.toFixed(3)),
      t("Savings are against {0} for each.", plural(fixed_bits, "{0} bit", "{0} bits")),
    ),
  );
}

/** @param {string} bound @param {string} remark */
const legend = (bound, remark) => html("p", { class: "legend" }, html("b", {}, bound), ` ${remark}`);
