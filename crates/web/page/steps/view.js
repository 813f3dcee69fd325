// The Steps view: a lesson, and the buttons that step or play through it.

import { byId, clamp, find, html, onClick } from "../dom.js";
import { t } from "../language.js";
import { Slot } from "../slot.js";
import { explained } from "../wording.js";
import { adapting } from "./adaptive.js";
import { assigning, building, decoding } from "./lessons.js";
import { draw, setStage } from "./stage.js";

/** @import { Lesson } from "./stage.js" */

const MILLISECONDS_A_STEP = 1100;

const slot = new Slot("steps-message");
const [slider, text] = ["step", "adaptive-text"].map((id) => find(id, HTMLInputElement));
const tabs = [...byId("lessons").querySelectorAll("button")];
/** @type {Record<string, () => Promise<Lesson>>} */
const LESSONS = { building, assigning, decoding: () => decoding(explained), adapting: () => adapting(text.value) };

let chosen = sessionStorage.getItem("lesson") ?? "building";
/** @type {Lesson | null} */
let lesson = null;
let [at, timer] = [0, 0];
let loading = Promise.resolve();

export function startSteps() {
  for (const tab of tabs) {
    tab.addEventListener("click", () => {
      sessionStorage.setItem("lesson", (chosen = tab.value));
      showSteps();
    });
  }
  text.addEventListener("input", showSteps);
  slider.addEventListener("input", () => stepTo(slider.valueAsNumber));
  onClick("step-first", () => stepTo(0));
  onClick("step-back", () => stepTo(at - 1));
  onClick("step-next", () => stepTo(at + 1));
  onClick("step-last", () => stepTo(Infinity));
  onClick("play", () => (timer ? pause() : play()));
  addEventListener("hashchange", pause);
  addEventListener("keydown", ({ key, target, altKey, metaKey }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const isFree = !(target instanceof HTMLInputElement) && !altKey && !metaKey;
    if (step && isFree && !byId("steps-view").hidden) stepTo(at + step);
  });
}

/** One question at a time, so that the last answer is for the last choice. */
export function showSteps() {
  pause();
  for (const tab of tabs) tab.ariaPressed = String(tab.value === chosen);
  byId("adaptive-fields").hidden = chosen !== "adapting";
  byId("steps-source").hidden = chosen === "adapting";
  loading = loading.then(async () => {
    if (await slot.attempt(async () => (lesson = await LESSONS[chosen]()))) lesson = null;
    byId("lesson").hidden = !lesson;
    setStage(lesson);
    show(0);
  });
}

/** @param {number} step */
function stepTo(step) {
  pause();
  show(step);
}

function play() {
  show(at + 1 === lesson?.length ? 0 : at + 1);
  timer = setInterval(() => {
    show(at + 1);
    if (at + 1 === lesson?.length) pause();
  }, MILLISECONDS_A_STEP);
  byId("play").textContent = t("Pause");
}

function pause() {
  clearInterval(timer);
  timer = 0;
  byId("play").textContent = t("Play");
}

/** @param {number} step */
function show(step) {
  if (!lesson) return;
  const last = lesson.length - 1;
  at = clamp(step, 0, last);
  const { caption, spots, lines } = lesson.frame(at);
  Object.assign(slider, { max: last, value: at });
  byId("step-number").textContent = `${at} / ${last}`;
  byId("caption").textContent = caption;
  const terms = lines.flatMap(([label, parts]) => [html("dt", {}, label), html("dd", {}, ...parts)]);
  byId("step-lines").replaceChildren(...terms);
  draw(spots);
}
