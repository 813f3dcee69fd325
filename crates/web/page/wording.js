// Numbers, times and faults in words.

/** @import { Trouble } from "./types.js" */

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} value */
export const number = (value) => whole.format(value);

/** @param {number} value @param {string} one @param {string} many */
export const count = (value, one, many = `${one}s`) => `${number(value)} ${value === 1 ? one : many}`;

/** A weight in about five characters. @param {number} value */
export function short(value) {
  if (value >= 1e15 || (value > 0 && value < 0.001)) return value.toExponential(0);
  return value >= 1e4 ? compact.format(value) : String(Number(value.toPrecision(value < 1 ? 3 : 4)));
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return power ? `${(bytes / 1024 ** power).toFixed(1)} ${"KMGT"[power - 1]}iB` : count(bytes, "byte");
}

/** @param {number} seconds since 1970 */
export function time(seconds) {
  const date = new Date(seconds * 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "short" });
}

/** @param {string} text */
export const sentence = (text) => `${text.replace(/^[a-z](?=[a-z']*( |$))/, (first) => first.toUpperCase())}.`;

/** @param {Trouble} trouble */
export function placed({ message, place }) {
  const column = place?.column ? `, column ${place.column}` : "";
  return place ? `line ${place.line}${column}: ${message}` : message;
}

/** @param {Trouble} trouble */
export const explained = (trouble) => [placed(trouble), trouble.hint ?? ""].filter(Boolean).map(sentence).join(" ");

/** @type {Record<string, string>} */
const GLYPHS = { " ": "␣", space: "␣", "\n": "↵", newline: "↵", "\t": "⇥", tab: "⇥", return: "←" };

/** A blank, or its name, as one visible character. @param {string} symbol */
export const glyph = (symbol) => GLYPHS[symbol] ?? symbol;

/** Whether a symbol's name is more than the character itself. @param {string} name */
export const isWord = (name) => [...name].length > 1;
