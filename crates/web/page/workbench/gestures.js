// Dragging, pinching and the wheel.

/** @import { Camera } from "./camera.js" */

/** The pixels that a press may move and still be a click. */
const SLACK = 4;

/**
 * @param {SVGSVGElement} canvas @param {Camera} camera
 * @param {() => void} moved @param {(event: PointerEvent) => void} clicked
 */
export function steer(canvas, camera, moved, clicked) {
  /** @type {Map<number, [number, number]>} */
  const pointers = new Map();
  /** @returns {[number, number]} */
  const within = (/** @type {MouseEvent} */ { x, y }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [x - left, y - top];
  };

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      // A pinch on a touchpad comes as small steps with Ctrl held.
      const speed = (event.deltaMode ? 0.08 : 0.0025) * (event.ctrlKey ? 4 : 1);
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) camera.pan(-event.deltaX, 0);
      else camera.zoom(Math.exp(-event.deltaY * speed), ...within(event));
      moved();
    },
    { passive: false },
  );
  canvas.addEventListener("pointerdown", (event) => event.button === 0 && pointers.set(event.pointerId, within(event)));
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), within(event)];
    if (!event.buttons) pointers.delete(event.pointerId);
    if (!before || !event.buttons) return;
    const distance = (/** @type {number[]} */ a, /** @type {number[]} */ b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    if (!canvas.classList.contains("dragging") && distance(before, now) < SLACK) return;
    canvas.classList.add("dragging");
    canvas.setPointerCapture(event.pointerId);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) camera.zoom(distance(now, other) / (distance(before, other) || 1), ...other);
    else camera.pan(now[0] - before[0], now[1] - before[1]);
    pointers.set(event.pointerId, now);
    moved();
  });
  for (const kind of /** @type {const} */ (["pointerup", "pointercancel"])) {
    canvas.addEventListener(kind, (event) => {
      const wasPressed = pointers.delete(event.pointerId);
      if (wasPressed && kind === "pointerup" && !canvas.classList.contains("dragging")) clicked(event);
      if (!pointers.size) canvas.classList.remove("dragging");
    });
  }
}
