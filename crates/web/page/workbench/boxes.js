// The text and the ciphertext.

import { ask } from "../api.js";
import { save } from "../disk.js";
import { byId, find, onClick } from "../dom.js";
import { plural, t } from "../language.js";
import { Slot } from "../slot.js";
import { glyph } from "../wording.js";
import { bench, canUndo, change, onChange, set, textBytes, undo } from "./bench.js";
import { Box } from "./box.js";
import { followed, recountSoon } from "./follow.js";
import { digitsForm, textForm } from "./forms.js";
import { opens } from "./open.js";
import { choose, lit, onPoint, onTrace, point, symbolAt, trace } from "./pointing.js";

/** @import { Trouble } from "../types.js" */
/** @typedef {"text" | "ciphertext"} Side */

const SIDES = /** @type {const} */ (["text", "ciphertext"]);

const slots = { text: new Slot("text-message"), ciphertext: new Slot("ciphertext-message") };
const boxes = {
  text: new Box(find("text", HTMLTextAreaElement), textForm(""), t("the text")),
  ciphertext: new Box(find("ciphertext", HTMLTextAreaElement), digitsForm(false), t("the ciphertext")),
};

export function startBoxes() {
  const lines = find("lines", HTMLInputElement);
  lines.addEventListener("change", () => set({ lines: lines.checked }));
  boxes.text.onEdit = () => {
    set({ text: boxes.text.content, hex: null });
    recountSoon();
  };
  boxes.ciphertext.onEdit = (entered) => {
    set({ ciphertext: boxes.ciphertext.content, codedWith: "" });
    tellLeftOut(entered);
  };
  onChange((patch) => {
    if ("lines" in patch) {
      lines.checked = bench.lines;
      boxes.ciphertext.area.parentElement?.classList.toggle("lines", bench.lines);
      boxes.ciphertext.form = digitsForm(bench.lines);
      boxes.ciphertext.redraw();
    }
    if (boxes.text.content !== bench.text) boxes.text.form = textForm(bench.text);
    for (const side of SIDES) {
      if (side in patch || ("tree" in patch && !bench.follows)) slots[side].clear();
      if (boxes[side].content !== bench[side]) boxes[side].load(bench[side]);
    }
    if (patch.hex) slots.text.say(t("Some bytes are not UTF-8 and show as �. Save writes them exactly."));
    find("undo", HTMLButtonElement).disabled = !canUndo();
    showSizes();
  });
  onTrace(showSizes);

  startSide("text", "encode", encode);
  startSide("ciphertext", "decode", decode);
  onClick("undo", () => slots.text.attempt(undo));
  onClick("text-save", () => save("text.txt", textBytes()));
  onClick("ciphertext-save", () =>
    slots.ciphertext.attempt(async () => {
      save("ciphertext.txt", (await ask("print", { ciphertext: bench.ciphertext, lines: bench.lines })).file);
    }),
  );
}

async function encode() {
  const work = async () => {
    const { text } = bench;
    const patch = await followed(text);
    const tree = patch.tree ?? bench.tree;
    return { ...patch, ...(await ask("encode", { tree, text })), codedWith: bench.follows ? tree : "" };
  };
  const trouble = await slots.text.attempt(() => change(work));
  if (!trouble) byId("stale").hidden = true;
  if (trouble?.place) boxes.text.select(offsetIn(bench.text, trouble.place));
}

async function decode() {
  const work = async () => {
    // A tree that has followed the text since is not this ciphertext's.
    const tree = (bench.follows && bench.codedWith) || bench.tree;
    const decoded = await ask("decode", { tree, ciphertext: bench.ciphertext });
    return tree === bench.tree ? decoded : { ...decoded, tree, follows: true };
  };
  const trouble = await slots.ciphertext.attempt(() => change(work));
  if (!trouble) byId("stale").hidden = true;
  if (!trouble?.place) return;
  // The message names the bit, and the station's one long line is not what the box shows.
  slots.ciphertext.complain({ ...trouble, place: null });
  boxes.ciphertext.select((trouble.place.column ?? 1) - 1);
}

/** @param {string} text @param {NonNullable<Trouble["place"]>} place */
function offsetIn(text, { line, column }) {
  let offset = 0;
  while (--line > 0) offset = text.indexOf("\n", offset) + 1;
  for (let left = column ?? 1; left > 1; left--) offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  return offset;
}

/** @param {number} count */
const characters = (count) => plural(count, "{0} character", "{0} characters");

/** @param {string} entered */
function tellLeftOut(entered) {
  const others = [...entered.replace(bench.lines ? /[01\n]+/g : /[01]+/g, "")];
  if (!others.length) return;
  const kinds = [...new Set(others)];
  const listed = kinds.slice(0, 12).map(glyph).join(" ") + (kinds.length > 12 ? " …" : "");
  slots.ciphertext.say(t("Left out {0} other than 0 and 1: {1}", characters(others.length), listed));
}

function showSizes() {
  const { text, ciphertext, hex } = bench;
  const pairs = text.match(/[\ud800-\udbff]/g)?.length ?? 0;
  byId("text-size").textContent = characters(text.length - pairs);
  byId("ciphertext-size").textContent = plural(ciphertext.length, "{0} bit", "{0} bits");
  // While the answer is on its way the last one stands, so typing does not make this blink.
  if (trace || !bench.tree) byId("stale").hidden = !trace || trace.agrees || !ciphertext || Boolean(hex);
}

/** @param {Side} side @param {string} buttonId @param {() => unknown} convert */
function startSide(side, buttonId, convert) {
  const box = boxes[side];
  const { area } = box;
  opens(side, `${side}-open`, `${side}-card`, slots[side]);
  onClick(buttonId, convert);
  box.onClear = () => change(async () => ({ [side]: "" })).then(() => area.focus());
  area.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    convert();
  });

  const symbolOf = (/** @type {number} */ offset) => {
    const starts = startsIn(side);
    return starts && offset >= 0 ? symbolAt(starts, offset) : -1;
  };
  const chooseAt = (/** @type {number} */ offset) => {
    const symbol = symbolOf(offset);
    const row = trace?.rows[symbol] ?? -1;
    const other = side === "text" ? "ciphertext" : "text";
    choose(row, side);
    if (trace?.agrees && row >= 0) boxes[other].reveal(trace[other][symbol]);
  };
  area.addEventListener("pointermove", ({ x, y }) => point(trace?.rows[symbolOf(box.offsetAt(x, y))] ?? -1, side));
  area.addEventListener("pointerleave", () => point(-1, side));
  area.addEventListener("click", ({ x, y }) => chooseAt(box.offsetAt(x, y)));
  area.addEventListener("keyup", ({ key }) => /^(Arrow|Home|End|Page)/.test(key) && chooseAt(box.caret));

  const markLit = () =>
    box.mark(
      "lit",
      spans(side, (symbol) => lit >= 0 && trace?.rows[symbol] === lit),
      1,
    );
  box.onTurn = () => {
    markLit();
    if (side === "ciphertext")
      box.mark(
        "odd",
        spans(side, (symbol) => symbol % 2 === 1),
        0,
      );
  };
  onPoint(markLit);
  onTrace(box.onTurn);
}

/** Where each symbol starts, if that is known. @param {Side} side */
const startsIn = (side) => (side === "text" || trace?.agrees ? trace?.[side] : undefined);

/** The places of the wanted symbols in the part that is shown. @param {Side} side @param {(symbol: number) => boolean} isWanted */
function spans(side, isWanted) {
  const [starts, { start, end }, found] = [startsIn(side), boxes[side], /** @type {number[][]} */ ([])];
  if (!starts) return found;
  for (let symbol = symbolAt(starts, start); symbol < starts.length - 1 && starts[symbol] < end; symbol++) {
    if (isWanted(symbol)) found.push([starts[symbol], starts[symbol + 1]]);
  }
  return found;
}
