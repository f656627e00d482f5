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

/** @param {number} index */
function show(index) {
  current = Math.min(Math.max(index, 0), slides.length - 1);
  main.replaceChildren(slides[current].content.cloneNode(true));
  for (const [id, move] of Object.entries(moves)) control(id).disabled = move() === current;
  control("slider").value = String(current + 1);
  control("position").value = `${current + 1} of ${slides.length}`;
  // A picture wider than its frame scrolls to the node that the step is about.
  for (const node of main.querySelectorAll(".redex, .written")) {
    const frame = /** @type {HTMLElement} */ (node.closest("div"));
    const offset = node.getBoundingClientRect().left - frame.getBoundingClientRect().left;
    frame.scrollLeft = offset - frame.clientWidth / 2;
  }
}

/** The address names the slide, so that it can be linked to. @param {number} index */
function go(index) {
  show(index);
  history.replaceState(null, "", `#${current + 1}`);
}

const followAddress = () => show((parseInt(location.hash.slice(1)) || 1) - 1);

if (slides.length > 0) {
  for (const [id, move] of Object.entries(moves)) control(id).onclick = () => go(move());
  control("slider").oninput = () => go(Number(control("slider").value) - 1);
  document.onkeydown = (event) => {
    const id = keys[event.key];
    if (!id || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    go(moves[id]());
  };
  // Pointing at a node finds it in both pictures.
  main.onmouseover = (event) => {
    const number = /** @type {Element} */ (event.target).closest(".node")?.getAttribute("data-node");
    for (const node of main.querySelectorAll(".node")) {
      node.classList.toggle("pointed", node.getAttribute("data-node") === number);
    }
  };
  window.onhashchange = followAddress;
  followAddress();
}
