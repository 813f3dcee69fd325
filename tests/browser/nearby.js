// Announces and browses, so `run` gives it a network namespace of its own.

import assert from "node:assert/strict";
import { networkInterfaces } from "node:os";
import { flow } from "./harness.js";

const others = Object.keys(networkInterfaces()).filter((name) => !["lo", "station0"].includes(name));
assert.deepEqual(others, [], "this must not run on the machine's own interfaces");

const variables = { STATION_DISCOVERY: "on" };

flow("a station nearby is listed, and is paired with after a click and its code", { variables }, async (user, page) => {
  const peer = user.start("desk", ["listen", "--port", "0", "--json", "--inbox", "theirs"], variables);
  const { code } = await peer.event("listening");
  await user.goTo("Link");
  await user.sees("#stations", /^desknearby · 192\.0\.2\.1:/);
  await page.getByLabel("Pair with desk").click();
  await user.sees("#connect-message", "Enter the pairing code that desk shows");
  await page.keyboard.type(`${code}\n`);
  await user.sees("#peers", /desk.*connected/);
  await page.getByLabel("Disconnect desk").click();
  await user.sees("#stations", /^deskpaired · nearby/);
});
