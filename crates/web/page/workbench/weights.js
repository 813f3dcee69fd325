// The weights card: counting, importing, searching and editing.

import { ask } from "../api.js";
import { save } from "../disk.js";
import { byId, find, onClick, onSubmit } from "../dom.js";
import { t } from "../language.js";
import { Slot } from "../slot.js";
import { bench, change, description, onChange } from "./bench.js";
import { open, opens } from "./open.js";
import { choose } from "./pointing.js";
import { TANGLE } from "./shape.js";
import { showRows, startTable } from "./table.js";

/** @import { Row } from "../types.js" */

/** @type {Record<string, (a: Row, b: Row) => number>} */
const ORDERS = {
  name: (a, b) => Number(a.name > b.name) - Number(a.name < b.name),
  weight: (a, b) => (b.weight ?? 0) - (a.weight ?? 0),
  code: (a, b) => a.code.length - b.code.length || (a.code < b.code ? -1 : 1),
};

const slot = new Slot("weights-message");
const [search, symbol, weight] = ["search", "add-symbol", "add-weight"].map((id) => find(id, HTMLInputElement));
const sorters = [...byId("weights").querySelectorAll("button")];
/** A key of `ORDERS`, none for the table's own order, or null until the user chooses. @type {string | null} */
let chosenOrder = null;

/** A long table starts with its heaviest rows. */
const order = () => chosenOrder ?? ((description?.rows.length ?? 0) > TANGLE ? "weight" : "");

/** @param {string} symbol @param {string | null} weight or null to take the symbol out */
const edit = (symbol, weight) => slot.attempt(() => change(() => ask("edit", { tree: bench.tree, symbol, weight })));

export function startWeights() {
  startTable(edit);
  opens("weights", "weights-import", "weights-card", slot);
  onClick("count", () => slot.attempt(() => change(() => ask("count", { text: bench.text }))));
  onClick("weights-export", () =>
    slot.attempt(async () => save("weights.tsv", (await ask("export", { tree: bench.tree, format: "weights" })).file)),
  );
  onSubmit("add", add);
  search.addEventListener("input", () => slot.attempt(() => list(true)));
  onChange((patch) => "tree" in patch && slot.attempt(list));
  startPasting();
  for (const sorter of sorters) {
    sorter.addEventListener("click", () => {
      chosenOrder = order() === sorter.dataset.sort ? "" : (sorter.dataset.sort ?? "");
      slot.attempt(list);
    });
  }
}

function startPasting() {
  const [dialog, table] = [find("paste-dialog", HTMLDialogElement), find("pasted", HTMLTextAreaElement)];
  onClick("weights-paste", () => dialog.showModal());
  onClick("paste-cancel", () => dialog.close());
  onSubmit("paste-form", () => {
    dialog.close();
    // The mark says that it is UTF-8.
    open(new File(["\ufeff", table.value], t("The table")), "weights", slot);
  });
}

async function add() {
  const before = description?.rows ?? [];
  if (await edit(symbol.value.trim() || symbol.value, weight.value)) return;
  symbol.value = weight.value = search.value = "";
  symbol.focus();
  await list();
  const changed = description?.rows.findIndex((row, at) => row.weight !== before[at]?.weight) ?? -1;
  choose(changed, "text");
}

/** @param {boolean} choosesFirst */
async function list(choosesFirst = false) {
  const [text, described] = [search.value, description];
  const rows = described?.rows ?? [];
  const found = text && described ? (await ask("find", { tree: bench.tree, text })).rows : [...rows.keys()];
  if (text !== search.value || described !== description) return;
  const sortedBy = order();
  for (const { dataset, parentElement } of sorters) {
    const way = sortedBy === "weight" ? "descending" : "ascending";
    if (parentElement) parentElement.ariaSort = dataset.sort === sortedBy ? way : null;
  }
  if (sortedBy) found.sort((a, b) => ORDERS[sortedBy](rows[a], rows[b]));
  byId("weights-empty").hidden = found.length > 0;
  byId("weights-empty").textContent = rows.length ? t("No symbol, weight or code is that.") : t("No weights yet.");
  showRows(rows, found);
  if (choosesFirst) choose(text && found.length === 1 ? found[0] : -1, "table");
}
