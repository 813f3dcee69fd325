// Listening, calling, and who is there.

import { command } from "../api.js";
import { button, byId, find, html, onSubmit } from "../dom.js";
import { onState } from "../feed.js";
import { Slot } from "../slot.js";
import { count } from "../wording.js";

/** @import { About, Peer, State } from "../types.js" */

const listenSlot = new Slot("listen-message");
const connectSlot = new Slot("connect-message");
const [port, address, code] = ["port", "address", "code"].map((id) => find(id, HTMLInputElement));
const [reach, to] = ["reach", "to"].map((id) => find(id, HTMLSelectElement));

/** The chosen peer's name, or null for all. */
export const recipient = () => to.value || null;

/** @param {About} about */
export function startPeers(about) {
  byId("own-name").textContent = about.name;
  port.value = String(about.port);
  onSubmit("listen-form", () => {
    if (port.disabled) return listenSlot.attempt(() => command("stop-listening"));
    if (!/^\s*\d+\s*$/.test(port.value) || Number(port.value) > 65535) {
      return listenSlot.complain({ message: "a port is a number up to 65535", hint: "0 takes a free one" });
    }
    const order = { port: Number(port.value), loopback: reach.value === "loopback" };
    return listenSlot.attempt(() => command("listen", order));
  });
  onSubmit("connect-form", () =>
    connectSlot.attempt(() => command("connect", { address: address.value, code: code.value })),
  );

  onChangeOf("listening", (listening) => showListening(listening, about));
  onChangeOf("peers", showPeers);
  onChangeOf("call", (call) => (call ? connectSlot.complain(call.error) : connectSlot.clear()));
  onState(({ peers, listening }) => {
    const connected = peers.filter((peer) => peer.state === "connected").length;
    const state = connected ? "connected" : (peers[0]?.state ?? (listening ? "listening" : "none"));
    const words = {
      connected: count(connected, "peer"),
      calling: "Calling",
      away: "Link down",
      listening: "Listening",
      none: "No link",
    };
    byId("presence").dataset.state = state;
    byId("presence").textContent = words[state];
  });
}

/** @template {keyof State} Part @param {Part} part @param {(value: State[Part]) => void} show */
function onChangeOf(part, show) {
  let shown = "";
  onState((state) => {
    const now = JSON.stringify(state[part]);
    if (now !== shown) show(state[part]);
    shown = now;
  });
}

/** @param {State["listening"]} listening @param {About} about */
function showListening(listening, about) {
  port.disabled = reach.disabled = Boolean(listening);
  if (listening) {
    port.value = String(listening.port);
    reach.value = listening.addresses.length === 1 && listening.addresses[0].startsWith("127.") ? "loopback" : "all";
  }
  byId("listen").textContent = listening ? "Stop" : "Listen";
  byId("listen").classList.toggle("primary", !listening);
  byId("pairing").hidden = !listening?.code;
  byId("own-code").textContent = listening?.code ?? "";
  byId("addresses").replaceChildren(...(listening ?? about).addresses.map((text) => html("li", {}, text)));
}

/** @param {Peer[]} peers */
function showPeers(peers) {
  const focused = document.activeElement?.closest("#peers button")?.ariaLabel;
  byId("peers").replaceChildren(...peers.map(drawPeer));
  [...byId("peers").querySelectorAll("button")].find((it) => it.ariaLabel === focused)?.focus();

  // What was meant for one peer must not go to all because that one has left.
  const chosen = to.value;
  const names = new Set(peers.filter((peer) => peer.state !== "calling").map((peer) => peer.name));
  const options = [...names].map((name) => new Option(name, name));
  if (chosen && !names.has(chosen)) options.push(new Option(`${chosen} (gone)`, chosen));
  const all = [new Option("Every peer", ""), ...options];
  if (all.some((option, at) => !option.isEqualNode(to.options[at])) || all.length !== to.length)
    to.replaceChildren(...all);
  to.value = chosen;
}

/** @param {Peer} peer */
function drawPeer({ name, address, state, undelivered }) {
  const verb = state === "calling" ? "Cancel" : "Disconnect";
  const details = [state, address !== name && address, undelivered && `${undelivered}\u00a0undelivered`];
  const hangUp = () => connectSlot.attempt(() => command("disconnect", { to: name }));
  return html(
    "li",
    {},
    html("span", { class: "name", title: name }, html("span", { class: "presence", "data-state": state }), name),
    html("span", { class: "aside" }, details.filter(Boolean).join(" · ")),
    html("span", { class: "actions" }, button(verb, { class: "quiet", "aria-label": `${verb} ${name}` }, hangUp)),
  );
}
