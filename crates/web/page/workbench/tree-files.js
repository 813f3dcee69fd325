// Loading and saving the tree.

import { ask, Fault } from "../api.js";
import { save } from "../disk.js";
import { onClick } from "../dom.js";
import { t } from "../language.js";
import { bench } from "./bench.js";
import { opens } from "./open.js";

/** @param {import("../slot.js").Slot} slot */
export function startTreeFiles(slot) {
  /** @param {string} id @param {string} format @param {string} name */
  const exports = (id, format, name) =>
    onClick(id, () => slot.attempt(async () => save(name, (await ask("export", { tree: bench.tree, format })).file)));
  opens("tree", "tree-load", "tree-card", slot);
  exports("tree-svg", "svg", "tree.svg");
  exports("tree-array", "array", "array.txt");
  onClick("tree-save", () =>
    slot.attempt(async () => {
      if (!bench.tree) throw new Fault({ message: t("there is no tree yet") });
      save("code.tree", bench.tree);
    }),
  );
}
