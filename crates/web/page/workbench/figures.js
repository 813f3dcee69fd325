// The figures under the tree.

import { byId, html } from "../dom.js";
import { t } from "../language.js";
import { exact, number } from "../wording.js";

/** @import { Description } from "../types.js" */

/** @param {number | null} value */
const bits = (value) => (value === null ? "–" : t("{0} bits", value.toFixed(3)));
/** Rounding first keeps a hair below zero from showing as -0.0. @param {number | null} share */
const percent = (share) => (share === null ? "–" : `${(Math.round(1000 * share) / 10 + 0).toFixed(1)}%`);

/** @param {Description["summary"] | undefined} summary */
export function showFigures(summary) {
  const figures = summary && [
    [t("Height"), number(summary.height), t("edges; {0} levels", number(summary.height + 1))],
    [t("Nodes"), number(summary.nodes)],
    [t("Leaves"), number(summary.leaves)],
    [t("Entropy"), bits(summary.entropy)],
    [t("Mean length"), bits(summary.mean_length)],
    [t("Weighted path length"), summary.weighted_path_length === null ? "–" : exact(summary.weighted_path_length)],
    [t("Efficiency"), percent(summary.efficiency)],
    [t("Saving"), percent(summary.saving), t("over a fixed {0}-bit code", summary.fixed_length)],
  ];
  const items = (figures ?? []).map(([term, value, remark]) =>
    html(
      "div",
      {},
      html("dt", {}, term),
      html("dd", {}, value, remark && html("span", { class: "aside" }, ` ${remark}`)),
    ),
  );
  byId("figures").replaceChildren(...items);
}
