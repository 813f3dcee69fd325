// The inbox, one folder at a time.

import { call, downloadAddress } from "../api.js";
import { button, byId, html, onClick } from "../dom.js";
import { onState } from "../feed.js";
import { plural, t } from "../language.js";
import { Slot } from "../slot.js";
import { size, time } from "../wording.js";

/** @import { About, Listing } from "../types.js" */

const slot = new Slot("inbox-message");
/** The folders from the inbox down to the one that is shown. @type {Listing["entries"]} */
let path = [];
let isListing = false;
let isStale = false;

/** @param {About} about */
export function startInbox(about) {
  byId("inbox-path").title = about.inbox ?? "";
  onClick("inbox-up", () => enter(path.slice(0, -1)));
  let arrivals = 0;
  onState((state) => {
    if (state.arrivals !== arrivals && !byId("link-view").hidden) listInbox();
    arrivals = state.arrivals;
  });
}

/** One listing at a time, however fast files arrive. */
export async function listInbox() {
  isStale = true;
  if (isListing) return;
  for (isListing = true; isStale;) {
    isStale = false;
    await slot.attempt(list);
  }
  isListing = false;
}

/** @param {Listing["entries"]} folders */
async function enter(folders) {
  path = folders;
  await listInbox();
  byId("inbox").scrollTop = 0;
  if (path.length) byId("inbox-up").focus();
}

async function list() {
  const folders = path;
  const route = `inbox/${folders.map((folder) => `${folder.segment}/`).join("")}`;
  byId("inbox-up").hidden = !folders.length;
  byId("inbox-path").textContent = folders.map((folder) => folder.name).join("/") || byId("inbox-path").title;
  /** @type {Listing} */
  const { entries, total } = await call(route);
  const items = entries.map((entry) => {
    const { name, folder } = entry;
    const link = { class: "button quiet", href: downloadAddress(route + entry.segment), download: name };
    return html(
      "li",
      {},
      html(
        "span",
        { class: "name", title: name },
        folder ? button(`${name}/`, {}, () => enter([...folders, entry])) : name,
      ),
      html("span", { class: "aside" }, `${folder ? t("folder") : size(entry.bytes)} · ${time(entry.time)}`),
      !folder &&
        html(
          "span",
          { class: "actions" },
          html("a", { ...link, "aria-label": t("Download {0}", name) }, t("Download")),
        ),
    );
  });
  const older = total - entries.length;
  if (older) items.push(html("li", { class: "aside" }, plural(older, "and {0} older entry", "and {0} older entries")));
  byId("inbox").replaceChildren(...items);
}
