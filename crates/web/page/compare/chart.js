// A bar chart that is also a table.

import { html } from "../dom.js";

/**
 * A bar for each row, the least one marked, and a line through all at `bound`.
 * @param {string[]} heads of the name, the value and each extra
 * @param {{ name: string, value: number, extras: string[] }[]} rows
 * @param {number} bound
 */
export function chart([nameHead, valueHead, ...extraHeads], rows, bound) {
  const values = rows.map((row) => row.value);
  const share = (/** @type {number} */ value) => `${(100 * value) / Math.max(bound, ...values)}%`;
  const body = rows.map(({ name, value, extras }) => {
    const [bar, line] = [html("div", { class: "bar" }), html("div", { class: "bound" })];
    bar.style.width = share(value);
    line.style.left = share(bound);
    return html(
      "tr",
      { class: value === Math.min(...values) ? "best" : "" },
      html("th", { scope: "row" }, name),
      html("td", { class: "plot" }, html("div", { class: "track" }, bar, line)),
      html("td", {}, value.toFixed(3)),
      ...extras.map((extra) => html("td", { class: "extra" }, extra)),
    );
  });
  const heads = [html("th", {}, nameHead), html("td"), html("th", {}, valueHead)];
  heads.push(...extraHeads.map((head) => html("th", { class: "extra" }, head)));
  return html("table", { class: "chart" }, html("thead", {}, html("tr", {}, ...heads)), html("tbody", {}, ...body));
}
