// The Workbench view.

import { restore } from "./bench.js";
import { startBoxes } from "./boxes.js";
import { startFollowing } from "./follow.js";
import { startTree } from "./tree.js";
import { startWeights } from "./weights.js";

export function startWorkbench() {
  startBoxes();
  startFollowing();
  startWeights();
  startTree();
  return restore();
}
