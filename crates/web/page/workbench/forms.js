// How a text and a ciphertext stand in their textareas.

/** @import { Form } from "./box.js" */

const LINE = 50;

/**
 * A textarea turns every return into a newline, and a return is a symbol like any other.
 * @param {string} text
 * @returns {Form}
 */
export function textForm(text) {
  if (text.includes("\r") && !/\r(?!\n)|(?<!\r)\n/.test(text)) {
    return { ...swap("\r\n", "\n"), places: withoutReturns };
  }
  // Where line ends are mixed, a return shows as a character that the text lacks.
  const standIn = text.includes("\r") && [..."↵↩⏎␍\ue00d"].find((char) => !text.includes(char));
  return { ...swap("\r", standIn || "\r"), places: () => (offset) => offset };
}

/** @param {boolean} inLines @returns {Form} */
export const digitsForm = (inLines) => ({
  show: (part) => (inLines ? part.replace(new RegExp(`.{${LINE}}(?=.)`, "g"), "$&\n") : part),
  read: (shown) => shown.replace(/[^01]+/g, ""),
  places: () => (offset) => offset + (inLines ? Math.floor(offset / LINE) : 0),
});

/** @param {string} real @param {string} seen */
const swap = (real, seen) => ({
  show: (/** @type {string} */ part) => part.replaceAll(real, seen),
  read: (/** @type {string} */ shown) => shown.replaceAll(seen, real),
});

/** @param {string} part */
function withoutReturns(part) {
  const places = [0];
  for (let at = 0; at < part.length; at++) places.push(places[at] + Number(part[at] !== "\r"));
  return (/** @type {number} */ offset) => places[offset];
}
