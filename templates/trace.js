// @ts-check
const slides = [...document.querySelectorAll("template")];
const main = /** @type {HTMLElement} */ (document.querySelector("main"));
/** @param {string} id */
const control = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
let current = 0;

/** Where each button leads from the current slide. @type {Record<string, () => number>} */
const moves = {
  first: () => 0,
  back: () => Math.max(current - 1, 0),
  forward: () => Math.min(current + 1, slides.length - 1),
  last: () => slides.length - 1,
  collection: () => {
    const next = slides.findIndex((slide, index) => index > current && slide.matches(".collection"));
    return next < 0 ? current : next;
  },
};

/** @type {Record<string, string | undefined>} */
const keys = { Home: "first", ArrowLeft: "back", ArrowRight: "forward", End: "last", g: "collection" };

const PHASE_MILLISECONDS = 700;
/** Plays the phases of the collection that is shown. @type {number | undefined} */
let player;

/** The control for the phases, if the slide is a collection. */
const phases = () => /** @type {HTMLInputElement | null} */ (main.querySelector(".phases input"));

/**
 * Shows a collection when its marking has spread so many edges from the roots. The last phase is the sweep.
 * @param {HTMLInputElement} input
 * @param {number} phase
 */
function showPhase(input, phase) {
  const isSweep = phase >= Number(input.max);
  input.value = String(phase);
  main.classList.toggle("marking", !isSweep);
  for (const node of main.querySelectorAll("figure:first-child [data-node]")) {
    const distance = Number(node.getAttribute("data-distance") ?? Infinity);
    node.classList.toggle("unreached", !isSweep && distance > phase);
    node.classList.toggle("frontier", !isSweep && distance === phase);
  }
  /** @type {Element} */ (input.nextElementSibling).textContent = isSweep
    ? "sweep: what is not marked is freed"
    : phase === 0
      ? "roots: what the stack holds"
      : `mark: ${phase} ${phase === 1 ? "edge" : "edges"} from a root`;
  if (isSweep) clearInterval(player);
}

/** @param {HTMLInputElement} input */
function playCollection(input) {
  const marked = [...main.querySelectorAll("[data-distance]")];
  input.max = String(Math.max(0, ...marked.map((node) => Number(node.getAttribute("data-distance")))) + 1);
  input.oninput = () => {
    clearInterval(player);
    showPhase(input, Number(input.value));
  };
  if (matchMedia("(prefers-reduced-motion)").matches) return showPhase(input, Number(input.max));
  player = setInterval(() => showPhase(input, Number(input.value) + 1), PHASE_MILLISECONDS);
  showPhase(input, 0);
}

/** @param {number} index */
function show(index) {
  current = Math.min(Math.max(index, 0), slides.length - 1);
  const scrolled = main.querySelector("figure div")?.scrollLeft ?? 0;
  main.replaceChildren(slides[current].content.cloneNode(true));
  clearInterval(player);
  main.classList.remove("marking");
  const input = phases();
  if (input) playCollection(input);
  for (const [id, move] of Object.entries(moves)) control(id).disabled = move() === current;
  control("slider").value = String(current + 1);
  control("position").value = `${current + 1} of ${slides.length}`;
  // A picture wider than its frame stays as it was scrolled, unless that hides the step's node.
  for (const node of main.querySelectorAll(".node.redex, .node.written")) {
    const frame = /** @type {HTMLElement} */ (node.closest("div"));
    frame.scrollLeft = scrolled;
    const [inner, outer] = [node, frame].map((it) => it.getBoundingClientRect());
    if (inner.left < outer.left || inner.right > outer.right) {
      frame.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
    }
  }
}

/** The address names the slide, so that it can be linked to. @param {number} index */
function go(index) {
  show(index);
  try {
    history.replaceState(null, "", `#${current + 1}`);
  } catch {
    // A page in a sandboxed frame has no address of its own.
  }
}

const followAddress = () => show((parseInt(location.hash.slice(1)) || 1) - 1);

if (slides.length > 0) {
  for (const [id, move] of Object.entries(moves)) control(id).onclick = () => go(move());
  control("slider").oninput = () => go(Number(control("slider").value) - 1);
  document.onkeydown = (event) => {
    const [id, input] = [keys[event.key], phases()];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "m" && input) {
      clearInterval(player);
      showPhase(input, (Number(input.value) + 1) % (Number(input.max) + 1));
    }
    if (!id) return;
    event.preventDefault();
    go(moves[id]());
  };
  // Pointing at a node finds it in both pictures, and among the slots.
  main.onmouseover = (event) => {
    const number = /** @type {Element} */ (event.target).closest("[data-node]")?.getAttribute("data-node");
    for (const node of main.querySelectorAll("[data-node]")) {
      node.classList.toggle("pointed", node.getAttribute("data-node") === number);
    }
  };
  window.onhashchange = followAddress;
  followAddress();
}
