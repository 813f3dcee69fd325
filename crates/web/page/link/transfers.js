// Files on their way, in either direction.

import { call } from "../api.js";
import { acceptFiles, uploadQueue } from "../disk.js";
import { byId, follow, html } from "../dom.js";
import { onState } from "../feed.js";
import { Slot } from "../slot.js";
import { explained, size } from "../wording.js";
import { recipient } from "./peers.js";

/** @import { Transfer } from "../types.js" */

export function startTransfers() {
  const slot = new Slot("send-message");
  const enqueue = uploadQueue(slot);
  acceptFiles({ opener: byId("send-files"), target: byId("link-view"), slot, multiple: true }, (files) => {
    const to = recipient();
    enqueue(files, (body, signal) => {
      const order = { name: body.name, to, modified: Math.max(0, Math.floor(body.lastModified)) };
      return call("send", order, { method: "POST", body, signal });
    });
  });
  const update = follow(byId("transfers"), "prepend", draw);
  onState((state) => update(state.transfers));
}

/** @param {Transfer} transfer */
function draw({ name, peer, direction, stage, bytes, total, saved_as, error }) {
  const isOut = direction === "out";
  const part = total === null ? size(bytes) : `${size(bytes)} of ${size(total)}`;
  const state = {
    uploading: `reading, ${part}`,
    waiting: "waiting",
    moving: part,
    stalled: `stalled at ${part}`,
    done: `${size(bytes)} · ✓ ${isOut ? "delivered" : "received"}${saved_as ? ` as ${saved_as}` : ""}`,
    failed: isOut ? "not delivered" : "not received",
  }[stage];
  const hasBar = stage !== "done" && stage !== "failed" && total !== null;
  return html(
    "li",
    {},
    html("span", { class: "name", title: name }, name),
    html("span", { class: "aside" }, `${isOut ? "to" : "from"} ${peer} · ${state}`),
    hasBar && html("progress", { max: total || 1, value: bytes, "aria-label": name }),
    error && html("span", { class: "bad" }, explained(error)),
  );
}
