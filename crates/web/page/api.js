// Calls to the station.

import { t } from "./language.js";

/** @import { About, Answers, Trouble } from "./types.js" */
/** @typedef {Record<string, string | number | null | undefined>} Query */

/** Something to tell the user beside its cause. */
export class Fault extends Error {
  /** @param {Trouble} trouble */
  constructor(trouble) {
    super(trouble.message);
    this.trouble = trouble;
  }
}

/** Moves a token out of the address bar into this origin's storage, and says whether it did. */
export function takeToken() {
  const given = /^#token=(\w+)$/.exec(location.hash)?.[1];
  if (given) {
    localStorage.setItem("token", given);
    history.replaceState(null, "", "#workbench");
  }
  return Boolean(given);
}

takeToken();
const token = localStorage.getItem("token") ?? "";
let bodyLimit = Infinity;

/** @param {string} route @param {Query} query */
function address(route, query) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return `/api/${route}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

/** A link that downloads without passing through the page. @param {string} route */
export const downloadAddress = (route) => address(route, { token });

/**
 * A file as the body streams from the disk.
 * @param {string} route @param {Query} query @param {RequestInit} init
 * @returns {Promise<any>}
 */
export async function call(route, query = {}, init = {}) {
  const hint = t("open the URL that `station ui` printed");
  if (!token) throw new Fault({ message: t("this page needs its token"), hint });
  let response, answer;
  try {
    response = await fetch(address(route, query), { ...init, headers: { authorization: `Bearer ${token}` } });
    answer = await response.json();
  } catch {
    if (init.signal?.aborted) throw new Fault({ message: t("cancelled") });
    if (response && !response.ok) throw new Fault({ message: t("the station refused this ({0})", response.status) });
    const message =
      init.body instanceof File
        ? t("the file can't be read, or the station does not answer")
        : t("the station does not answer");
    throw new Fault({ message, hint: t("check that `station ui` still runs") });
  }
  if (response.status === 401) throw new Fault({ message: t("this page has another run's token"), hint });
  if (answer.error) throw new Fault(answer.error);
  return answer;
}

/** For a body that the station holds whole. @param {string} route @param {Query} query @param {Blob} body */
export async function post(route, query, body) {
  if (body.size > bodyLimit) {
    throw new Fault({
      message: t("this is too large for the workbench"),
      hint: t("the command line has no such limit"),
    });
  }
  return call(route, query, { method: "POST", body });
}

/** A lone surrogate is no character, and the station would refuse it. @param {object} fields */
const json = (fields) =>
  new Blob([JSON.stringify(fields, (_, value) => (typeof value === "string" ? value.toWellFormed() : value))]);

/**
 * @template {keyof Answers} Question
 * @param {Question} question @param {object} fields
 * @returns {Promise<Answers[Question]>}
 */
export const ask = (question, fields) => post("workbench", {}, json({ ask: question, ...fields }));

/** @param {string} verb @param {object} fields */
export const command = (verb, fields = {}) => post("link", {}, json({ do: verb, ...fields }));

/** @returns {Promise<About>} */
export async function meet() {
  const about = await call("about");
  bodyLimit = about.body_limit;
  return about;
}
