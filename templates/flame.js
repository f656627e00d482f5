// @ts-check
"use strict";

/**
 * A frame of the flame graph. Its place is in percent of the whole run.
 * @typedef {object} Frame
 * @property {SVGElement} element
 * @property {string} name
 * @property {number} left
 * @property {number} width
 * @property {number} top
 */

/** Less than any frame's width, and more than the error of rounding it. */
const TOLERANCE = 0.001;

/** @type {Frame[]} */
const flames = Array.from(document.querySelectorAll(".flame svg"), (element) => {
  const [left, width, top] = ["x", "width", "y"].map((it) => parseFloat(element.getAttribute(it) ?? ""));
  const name = element.querySelector("text")?.textContent ?? "";
  return { element: /** @type {SVGElement} */ (element), name, left, width, top };
});

/** @type {(outer: Frame, inner: Frame) => boolean} */
const isAbove = (outer, inner) =>
  outer.top <= inner.top &&
  outer.left <= inner.left + TOLERANCE &&
  outer.left + outer.width >= inner.left + inner.width - TOLERANCE;

/** @param {Frame} chosen */
function zoom(chosen) {
  for (const frame of flames) {
    const isCaller = frame !== chosen && isAbove(frame, chosen);
    const scale = 100 / chosen.width;
    frame.element.style.display = isCaller || isAbove(chosen, frame) ? "" : "none";
    frame.element.classList.toggle("caller", isCaller);
    frame.element.setAttribute("x", `${isCaller ? 0 : (frame.left - chosen.left) * scale}%`);
    frame.element.setAttribute("width", `${isCaller ? 100 : frame.width * scale}%`);
  }
}

/**
 * Marks the frames whose names have this text, and says how much of the run they cover.
 * @param {string} text
 */
function search(text) {
  /** @param {Frame} frame */
  const isFound = (frame) => text !== "" && frame.name.toLowerCase().includes(text.toLowerCase());
  for (const frame of flames) frame.element.classList.toggle("found", isFound(frame));
  const found = flames.filter(isFound);
  const outermost = found.filter((frame) => !found.some((it) => it !== frame && isAbove(it, frame)));
  const share = outermost.reduce((sum, frame) => sum + frame.width, 0);
  return text === "" ? "" : `${share.toFixed(1)}% of the time`;
}

for (const frame of flames.filter((it) => it.width > 0)) {
  frame.element.addEventListener("click", () => zoom(frame));
}
document.addEventListener("keydown", (event) => event.key === "Escape" && zoom(flames[0]));
document.querySelector("#flame input")?.addEventListener("input", (event) => {
  const { value } = /** @type {HTMLInputElement} */ (event.target);
  document.querySelector("#flame output")?.replaceChildren(search(value.trim()));
});
