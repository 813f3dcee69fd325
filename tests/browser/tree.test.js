import assert from "node:assert/strict";
import { flow } from "./harness.js";

const node = (page, label) => page.locator("#tree [data-node]").filter({ has: page.getByText(label, { exact: true }) });

/** The text of each lit range in a box, once there is any. */
async function litIn(page, box) {
  await page.waitForFunction((name) => CSS.highlights.get(name)?.size, `${box}-lit`);
  const texts = (name) =>
    [...CSS.highlights.get(name)].map((it) => it.startContainer.data.slice(it.startOffset, it.endOffset));
  return page.evaluate(texts, `${box}-lit`);
}

/** The middle of a leaf on the screen, after the next drawing. */
function placeOf(page, label) {
  return page.evaluate(async (label) => {
    for (let frames = 0; frames < 3; frames++) await new Promise(requestAnimationFrame);
    const leaf = [...document.querySelectorAll("#tree .leaf .label")].find((text) => text.textContent === label);
    const { x, y, width, height } = leaf.previousSibling.getBoundingClientRect();
    return { x: Math.round(x + width / 2), y: Math.round(y + height / 2) };
  }, label);
}

const isNear = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) < 3;

flow("pointing at a symbol lights its path, its row and its bits", async (user, page) => {
  await node(page, "h").hover();
  await user.sees("#weights .lit", /^h001/);
  assert.deepEqual(await page.locator("#tree .light .bit").allTextContents(), ["0", "0", "1"]);
  assert.deepEqual(await litIn(page, "ciphertext"), Array(4).fill("001"));
  assert.deepEqual(await litIn(page, "text"), Array(4).fill("h"));

  await page.getByLabel("Weight of y").hover();
  await user.sees("#tree .light .leaf", /^y/);
  assert.deepEqual(await litIn(page, "ciphertext"), ["10101"]);
  await page.hover("#text", { position: { x: 18, y: 21 } });
  await user.sees("#readout", "s · weight 8 · code 01");
  await page.hover("#ciphertext", { position: { x: 44, y: 21 } });
  await user.sees("#readout", "h · weight 4 · code 001");
});

flow("the tree zooms at the pointer, drags, fits and folds", async (user, page) => {
  const [fitted, other] = [await placeOf(page, "s"), await placeOf(page, "h")];
  await page.mouse.move(fitted.x, fitted.y);
  await page.mouse.wheel(0, -150);
  assert.ok(isNear(await placeOf(page, "s"), fitted));
  assert.ok((await placeOf(page, "h")).x < other.x - 10);
  await page.mouse.down();
  await page.mouse.move(fitted.x + 70, fitted.y + 40, { steps: 3 });
  await page.mouse.up();
  assert.ok(isNear(await placeOf(page, "s"), { x: fitted.x + 70, y: fitted.y + 40 }));
  await page.click("#fit");
  assert.deepEqual(await placeOf(page, "s"), fitted);

  await node(page, "22").click();
  await user.sees("#tree .folded", "+7");
  assert.equal(await page.locator("#tree .leaf[data-node]").count(), 4);
  await page.reload();
  await page.click("#tree .folded .shape");
  await node(page, "y").waitFor();
});

flow("the keyboard alone edits a weight, walks the tree and changes view", async (user, page) => {
  const keys = async (...all) => {
    for (const key of all) await page.keyboard.press(key);
  };
  const tabTo = async (selector, key = "Tab") => {
    for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
      assert.ok(presses < 40, `${key} never reaches ${selector}`);
      await keys(key);
    }
  };
  await tabTo("#weights-rows input");
  await keys("ArrowDown", "ArrowDown", "9", "9", "Enter");
  await user.sees("#readout", "e · weight 99 · code 1");
  await tabTo("#tree");
  await keys("ArrowDown", "ArrowRight");
  await user.sees("#weights .lit", /^e1/);
  await keys("ArrowLeft", "Enter");
  await user.sees("#tree .folded", "+10");
  await tabTo('a[href="#about"]', "Shift+Tab");
  await keys("Enter");
  await user.sees("#facts", "Version");
});

flow("a tree of 5,000 leaves, and its long text, stay usable", async (user, page) => {
  const symbols = Array.from({ length: 5000 }, (_, rank) => String.fromCodePoint(0x4e00 + rank));
  const text = symbols.map((symbol, rank) => symbol.repeat(Math.ceil(5000 / (rank + 1)))).join("");
  await user.chooses("#text-open", user.write("long.txt", text));
  await user.sees("#text-size", text.length.toLocaleString("en"));
  await page.click("#count");
  await user.sees("#figures", "Nodes9,999Leaves5,000");
  await user.sees("#tree .folded", "+");
  assert.equal(await page.getAttribute('#weights [aria-sort="descending"] button', "data-sort"), "weight");
  await page.click("#encode");
  await user.sees("#ciphertext-card .pager", "Part");
  await page.click("#fold");
  await page.locator("#tree .folded").first().waitFor({ state: "detached" });

  const dot = await page
    .locator("#tree .dots path")
    .first()
    .evaluate((path) => {
      const [, x, y] = /M(\S+) (\S+?)h/.exec(path.getAttribute("d"));
      return { x: Number(x), y: Number(y) };
    });
  await page.hover("#tree", { position: dot });
  await user.sees("#readout", /^\p{Script=Han} · weight/u);

  const rare = symbols[4321];
  user.write("tree", user.run("tree", "build", "long.txt"));
  const { code } = JSON.parse(user.run("tree", "show", "tree", "--format", "json")).codes[4321];
  await page.fill("#search", rare);
  await user.sees("#readout", `${rare} · weight 2 · code ${code}`);
  await page.fill("#search", "");
  await page.getByLabel(`Weight of ${symbols[0]}`).waitFor();
  assert.ok((await page.locator("#workbench-view *").count()) < 2000, "only what is in view is an element");
  await page.fill("#search", rare);
  await user.sees("#readout", rare);
  for (let clicks = 0; clicks < 12; clicks++) await page.click("#zoom-in");
  await node(page, rare).hover();
  await page.click("#fold");
  await user.sees("#tree .folded", "+");
  await page.fill("#search", symbols[3000]);
  await node(page, symbols[3000]).waitFor();

  await page.getByLabel("Next part of the text").click();
  await page.press("#text", "ControlOrMeta+Home");
  await page.keyboard.type(rare);
  const edited = text.slice(0, 10_000) + rare + text.slice(10_000);
  await page.click("#encode");
  user.write("edited.txt", edited);
  const expected = user.run("encode", "edited.txt", "--tree", "tree");
  await user.sees("#ciphertext-size", new RegExp(`^${(expected.length - 1).toLocaleString("en")} bits$`));
  await page.reload();
  await user.sees("#figures", "Leaves5,000");
  assert.ok((await user.downloads("#ciphertext-save")).bytes.equals(expected));
  assert.ok((await user.downloads("#text-save")).bytes.equals(Buffer.from(edited)));
});
