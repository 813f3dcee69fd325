// Every English string that the page may show.

import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const PAGE = fileURLToPath(new URL("../../crates/web/page/", import.meta.url));
const LITERAL = String.raw`"(?:[^"\\]|\\.)*"`;

export const read = (name) => readFileSync(PAGE + name, "utf8");

const scripts = readdirSync(PAGE, { recursive: true }).filter((name) => name.endsWith(".js"));
const matches = (text, pattern) => [...text.matchAll(new RegExp(pattern, "g"))].map((match) => match[1]);

export function englishStrings() {
  const calls = [String.raw`\bt(?:Nodes)?\(\s*(${LITERAL})`, String.raw`\bplural\([^"]*${LITERAL},\s*(${LITERAL})`];
  const inScripts = scripts.flatMap((name) => calls.flatMap((call) => matches(read(name), call))).map(JSON.parse);
  const [, body] = read("index.html").split("<body>");
  const markup = body.replace(/<(kbd|noscript)>.*?<\/\1>/g, "<br>");
  const texts = matches(markup, ">([^<]+)<").map((text) => text.trim());
  const attributes = matches(markup, `(?:title|aria-label|placeholder|data-empty)="([^"]*)"`);
  return new Set([...inScripts, ...[...texts, ...attributes].filter((text) => /[a-z]{2}/i.test(text))]);
}

/** Calls whose string is not a literal, which could not be found above. */
export const hiddenCalls = () =>
  scripts.flatMap((name) =>
    matches(read(name), String.raw`\b(t(?:Nodes)?\(\s*[^"\s].*)`).map((it) => `${name}: ${it}`),
  );
