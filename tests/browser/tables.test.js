import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { flow } from "./harness.js";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const table = (name) => inProject(`tests/fixtures/tables/${name}`);

flow("the tree follows the text until weights are chosen", async (user, page) => {
  await page.fill("#text", "Quiz!");
  await page.click("#encode");
  await user.sees("#ciphertext-size", /^12 bits/);
  await page.fill("#text", "ab");
  await user.sees("#figures", "Leaves2");
  await page.click("#decode");
  await user.holds("#text", "Quiz!");

  await user.pastesTable("a 1\nb 2\nc 4");
  await user.sees("#figures", "Leaves3");
  assert.equal(await page.isChecked("#follows"), false);
  await page.click("#encode");
  await user.sees("#text-message", "is not in the tree");
  await page.check("#follows");
  await user.sees("#figures", "Leaves5");
});

flow("a doubtful table gets the menu that settles it, and a table of codes is a tree", async (user, page) => {
  await user.chooses("#weights-import", table("02-rank-header.csv"));
  await user.sees("#weights-message", /no column is known to be a weight.*Choose the column/);
  await page.getByLabel("Column of weights").selectOption("3");
  await user.holds('[aria-label="Weight of 雪"]', "11");
  await user.chooses("#weights-import", table("01-code-table.csv"));
  await page.getByRole("button", { name: "Use this file’s codes" }).click();
  await user.sees("#weights-rows", /^k0×p10×q110×r111×$/);
  await user.chooses("#tree-load", user.write("clash.txt", "a 0\nb 01\n"));
  await user.sees("#tree-message", /01, starts with the code of 'a'/);
});

flow("a tree of names codes names, lights them, and stays off the link", async (user, page) => {
  await user.chooses("#weights-import", table("09-named-symbols.txt"));
  await user.sees("#tree .leaf", "EOF");
  await page.fill("#text", "x1 x2 EOF");
  await page.click("#encode");
  await user.holds("#ciphertext", "011100");
  await page.fill("#search", "EOF");
  await user.sees("#readout", "EOF · weight 0.11 · code 100");
  await page.waitForFunction(() => CSS.highlights.get("ciphertext-lit")?.size === 1);
  await user.goTo("Link");
  await page.click("#send-tree");
  await user.sees("#chat-message", "can't travel on a link");
});

flow("a PyQt frequency file is recognised, and its codes read that program's ciphertext", async (user, page) => {
  const vector = (ending) => inProject(`crates/legacy/tests/vectors/pyqt-station/01-english.${ending}`);
  await user.chooses("#weights-import", vector("freq"));
  await page.getByRole("button", { name: "Use the PyQt station’s codes" }).click();
  await user.sees("#weights-message", "by the PyQt station's rule");
  await user.chooses("#ciphertext-open", vector("code"));
  await user.holds("#ciphertext", readFileSync(vector("code"), "utf8"));
  await page.click("#decode");
  await user.holds("#text", readFileSync(vector("in"), "utf8"));
});

flow("the textbook's 27 letters keep every digit and weight on a small laptop", async (user, page) => {
  const weights = "186 64 13 22 32 103 21 15 47 57 1 5 32 20 57 63 15 1 48 51 80 23 8 18 1 16 1";
  await user.pastesTable(`空格 ${[..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].join(" ")}\n${weights}`);
  for (const height of [768, 650]) {
    await page.setViewportSize({ width: 1366, height });
    await page.waitForFunction(() => {
      const count = (selector) => document.querySelectorAll(`#tree ${selector}`).length;
      return count(".bit") === 52 && count(".leaf text") === 2 * 27 && count(".inner text") === 26;
    });
  }
});
