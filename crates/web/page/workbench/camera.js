// Where a node is on the screen. A large tree is thousands of columns wide and a few levels high,
// so zooming spreads the columns far more than the levels until the nodes have room.

import { clamp } from "../dom.js";

/** @import { Shape } from "./shape.js" */

/** The pixels a column and a level at which every node has its label. */
const ROOMY = 52;
/** Around a fitted tree. The wide one keeps it clear of the readout and the buttons. */
const MARGINS = { wide: { side: 34, top: 54, bottom: 80 }, tight: { side: 20, top: 22, bottom: 46 } };
/** How near to a node a point must be to mean it. */
const REACH = 8;

export class Camera {
  width = 0;
  height = 0;
  /** Pixels a column and a level, and where column 0 of the root's level is. */
  column = ROOMY;
  level = ROOMY;
  left = 0;
  top = 0;
  /** Whether the user has left it as it was fitted. */
  isFitted = true;

  #fitted = { column: ROOMY, level: ROOMY };

  /** The size of labels. */
  get scale() {
    return clamp(this.level / 46, 0.68, Math.max(1, this.column / 80));
  }

  /** @param {Shape} shape */
  fit(shape) {
    const depth = shape.levels.length - 1;
    const { side, top, bottom } = this.width > 600 && this.height / (depth + 4) < 40 ? MARGINS.tight : MARGINS.wide;
    const [across, down] = [this.width - 2 * side, this.height - top - bottom];
    this.column = clamp(across / (shape.width || 1), 1e-3, 84);
    this.level = clamp(down / (depth || 1), 1e-2, 72);
    this.left = (this.width - shape.width * this.column) / 2;
    this.top = top + (down - depth * this.level) / 2;
    this.#fitted = { column: this.column, level: this.level };
    this.isFitted = true;
  }

  /** @param {number} across @param {number} down */
  pan(across, down) {
    this.left += across;
    this.top += down;
    this.isFitted = false;
  }

  /** What is at the point stays there. @param {number} factor @param {number} x @param {number} y */
  zoom(factor, x, y) {
    const fitted = this.#fitted;
    const column = clamp(this.column * factor, fitted.column / 2, 3 * Math.max(ROOMY, fitted.column));
    // The level is as it was fitted at the fitted column, roomy at a roomy one, and in proportion beyond.
    const roomy = { column: Math.max(ROOMY, 1.5 * fitted.column), level: Math.max(ROOMY, 1.5 * fitted.level) };
    const between = clamp(column, fitted.column, roomy.column);
    const way = Math.log(between / fitted.column) / Math.log(roomy.column / fitted.column);
    const level = fitted.level * (roomy.level / fitted.level) ** way * (column / between);
    this.pan((x - this.left) * (1 - column / this.column), (y - this.top) * (1 - level / this.level));
    [this.column, this.level] = [column, level];
  }

  /** @param {Shape} shape @param {number} node @returns {[number, number]} */
  place(shape, node) {
    return [this.left + shape.x[node] * this.column, this.top + shape.nodes[node].depth * this.level];
  }

  /** The nearest node within reach, with or without a label, or -1. @param {Shape} shape @param {number} x @param {number} y */
  nodeAt(shape, x, y) {
    let [nearest, least] = [-1, REACH];
    for (const node of shape.levels[Math.round((y - this.top) / this.level)] ?? []) {
      const [nodeX, nodeY] = this.place(shape, node);
      const distance = Math.hypot(nodeX - x, nodeY - y);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  /** Brings a node to the middle if it is out of view. @param {Shape} shape @param {number} node */
  reveal(shape, node) {
    const [x, y] = this.place(shape, node);
    if (x < 20 || x > this.width - 20) this.pan(this.width / 2 - x, 0);
    if (y < 20 || y > this.height - 40) this.pan(0, this.height / 2 - y);
  }
}
