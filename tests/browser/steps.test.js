import assert from "node:assert/strict";
import { flow } from "./harness.js";

async function lesson(user, name, opening) {
  await user.goTo("Steps");
  await user.page.click(`#lessons [value=${name}]`);
  await user.sees("#caption", opening);
}

const chips = (page, line = 0) => page.locator("#step-lines dd").nth(line).locator(".chip").allTextContents();

flow("building shows the merges that the command line lists, forwards, back and played", async (user, page) => {
  await user.pastesTable("5 29 7 8 14 23 3 11");
  await user.sees("#figures", "Weighted path length271Efficiency98.9%Saving9.7%");
  user.write("table", "5 29 7 8 14 23 3 11");
  const queues = user
    .run("tree", "show", "table", "--format", "steps")
    .toString()
    .match(/(?<=queue: ).*/g);
  assert.equal(queues.length, 8);
  await lesson(user, "building", "lightest first");
  for (const queue of queues) {
    assert.deepEqual(await chips(page), queue.split(" "));
    await page.click("#step-next");
  }
  await user.sees("#caption", "(42) + (58) = (100). The tree is whole. Its weighted path length is 271.");
  assert.equal(await page.locator("#stage :is(.leaf, .inner)").count(), 15);
  await page.click("#step-back");
  await page.keyboard.press("ArrowLeft");
  await user.sees("#step-number", "5 / 7");
  assert.equal(await page.locator("#stage .inner").count(), 5);
  await page.click("#play");
  await user.sees("#step-number", "7 / 7");
  await user.sees("#play", "Play");
});

flow("codes are assigned from the top down", async (user, page) => {
  await user.pastesTable("k:50 p:26 q:13 r:11");
  await user.sees("#figures", "Leaves4");
  await lesson(user, "assigning", "The root’s code is empty");
  assert.equal(await page.locator("#stage .bit").count(), 0);
  await page.click("#step-next");
  await user.sees("#caption", "The left branch adds a 0. The code of k is 0.");
  await page.click("#step-last");
  assert.deepEqual(await chips(page), ["k 0", "p 11", "r 100", "q 101"]);
  assert.equal(await page.locator("#stage .bit").count(), 6);
});

flow("decoding walks bit by bit, and says where a ciphertext is cut", async (user, page) => {
  await page.fill("#ciphertext", "010011");
  await lesson(user, "decoding", "Start at the root");
  await page.click("#step-next");
  await user.sees("#caption", "Bit 1 is 0: go left.");
  await page.click("#step-next");
  await user.sees("#caption", "Bit 2 is 1: go right. That completes s");
  await user.sees("#stage .leaf.lit", /s/);
  await page.click("#step-last");
  await user.sees("#step-lines", /Textsh$/);
  await user.sees("#caption", "ends inside the code that starts at bit 6");
});

flow("the adaptive tree splits, swaps and slides as the symbols arrive", { locale: "zh-CN" }, async (user, page) => {
  await lesson(user, "adapting", "NYT");
  await page.fill("#adaptive-text", "abcc");
  await user.sees("#step-lines dd", /^abcc$/);
  const captions = [];
  for (let left = Number(await page.getAttribute("#step", "max")); left > 0; left--) {
    await page.click("#step-next");
    captions.push(await page.textContent("#caption"));
  }
  for (const told of ["分裂", "滑动", "交换"])
    assert.ok(
      captions.some((caption) => caption.includes(told)),
      told,
    );
  assert.deepEqual((await chips(page, 1)).slice(0, 2), ["01100001", "001100010"]);
  const leaves = await page
    .locator("#stage .leaf")
    .evaluateAll((all) =>
      all.map((leaf) => [...leaf.querySelectorAll("text:not(.bit)")].map((it) => it.textContent).join("")),
    );
  assert.deepEqual(leaves.sort(), ["NYT0", "a1", "b1", "c2"]);
  await page.fill("#adaptive-text", "a".repeat(121));
  await user.sees("#steps-message", "无法逐步演示");
});
