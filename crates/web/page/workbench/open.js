// Opening a user's file. The station reads it, and the page offers a choice where that is in doubt.

import { post } from "../api.js";
import { acceptFiles } from "../disk.js";
import { byId, html } from "../dom.js";
import { sentence } from "../wording.js";
import { change } from "./bench.js";

/** @import { Slot } from "../slot.js" */
/** @import { Opened } from "../types.js" */
/** @typedef {"text" | "ciphertext" | "weights" | "tree"} Kind */

const CHOICES = {
  encoding: {
    label: "Encoding",
    values: [
      "utf-8",
      "utf-16le",
      "utf-16be",
      "gb18030",
      "big5",
      "shift_jis",
      "euc-kr",
      "windows-1250",
      "windows-1251",
      "windows-1252",
    ],
  },
  decimal: { label: "Decimal mark", values: ["point", "comma"] },
};

/** @param {Kind} kind @param {string} openerId @param {string} cardId @param {Slot} slot */
export function opens(kind, openerId, cardId, slot) {
  acceptFiles({ opener: byId(openerId), target: byId(cardId), slot }, ([file]) => open(file, kind, slot, {}));
}

/** @param {File} file @param {Kind} kind @param {Slot} slot @param {Record<string, string>} chosen */
async function open(file, kind, slot, chosen) {
  /** @type {Opened} */
  let opened = { notes: [], choose: null };
  const trouble = await slot.attempt(() =>
    change(async () => {
      opened = await post("open", { as: kind, ...chosen }, file);
      const field = kind === "weights" ? "tree" : kind;
      return { [field]: opened[field] };
    }),
  );
  const menus = Object.entries(CHOICES)
    .filter(([name]) => name === (trouble ?? opened).choose || name in chosen)
    .map(([name, { label, values }]) => {
      const options = values.map((value) => new Option(value, value, false, value === chosen[name]));
      const menu = html("select", { "aria-label": label }, new Option(`${label}…`, ""), ...options);
      menu.addEventListener("change", () => open(file, kind, slot, { ...chosen, [name]: menu.value }));
      return menu;
    });
  if (trouble) slot.complain(trouble, file.name, ...menus);
  else slot.say(...opened.notes.map(sentence), ...menus);
}
