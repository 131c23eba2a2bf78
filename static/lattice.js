// Pan, zoom and choosing a node, by pointer and by keyboard.

import { onEachPage } from "./page.js";

const LARGEST_FIT = 1.25;
const DRAG_THRESHOLD = 4;

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** The part of the drawing that is in view: its centre, and pixels per unit. */
class Camera {
  /** @param {SVGSVGElement} svg */
  constructor(svg) {
    this.svg = svg;
    this.x = this.y = 0;
    this.scale = 1;
  }

  fit() {
    const { x, y, width, height } = this.svg.getBBox();
    [this.x, this.y] = [x + width / 2, y + height / 2];
    this.scale = Math.min(LARGEST_FIT, this.svg.clientWidth / (width + 48), this.svg.clientHeight / (height + 48));
    this.move(0, 0);
  }

  /**
   * @param {number} right pixels
   * @param {number} down pixels
   */
  move(right, down) {
    this.x += right / this.scale;
    this.y += down / this.scale;
    const [width, height] = [this.svg.clientWidth / this.scale, this.svg.clientHeight / this.scale];
    this.svg.setAttribute("viewBox", `${this.x - width / 2} ${this.y - height / 2} ${width} ${height}`);
  }

  /**
   * @param {number} factor
   * @param {[number, number]} around the point that stays, in pixels from the centre
   */
  zoom(factor, [right, down] = [0, 0]) {
    this.move(right, down);
    this.scale = Math.min(4, Math.max(0.02, this.scale * factor));
    this.move(-right, -down);
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {[number, number]}
   */
  fromCentre(x, y) {
    const box = this.svg.getBoundingClientRect();
    return [x - box.x - box.width / 2, y - box.y - box.height / 2];
  }

  /** @param {Element} node */
  reveal(node) {
    const box = node.getBoundingClientRect();
    const [right, down] = this.fromCentre(box.x + box.width / 2, box.y + box.height / 2);
    const isHidden =
      Math.abs(right) > (this.svg.clientWidth - box.width) / 2 ||
      Math.abs(down) > (this.svg.clientHeight - box.height) / 2;
    if (isHidden) this.move(right, down);
  }
}

/**
 * @param {SVGSVGElement} svg
 * @param {string} id of a node, or empty for none
 */
function choose(svg, id) {
  for (const node of svg.querySelectorAll(".node")) node.ariaPressed = String(node.id === id);
  for (const edge of svg.querySelectorAll(".edge"))
    edge.classList.toggle("lit", [edge.getAttribute("data-lower"), edge.getAttribute("data-upper")].includes(id));
  for (const panel of document.querySelectorAll("[data-node]"))
    panel.toggleAttribute("hidden", panel.getAttribute("data-node") !== id);
}

/** @param {Event} event */
function nodeOf({ target }) {
  return target instanceof Element ? target.closest(".node") : null;
}

/**
 * @param {SVGSVGElement} svg
 * @param {Camera} camera
 */
function followPointers(svg, camera) {
  /** @type {Map<number, [number, number]>} */
  const pointers = new Map();
  let travelled = 0;
  svg.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
    travelled = 0;
  });
  addEventListener("pointermove", ({ pointerId, clientX, clientY }) => {
    const last = pointers.get(pointerId);
    if (!last) return;
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    if (other)
      camera.zoom(
        Math.hypot(clientX - other[0], clientY - other[1]) / (Math.hypot(last[0] - other[0], last[1] - other[1]) || 1),
        camera.fromCentre(...other),
      );
    else camera.move(last[0] - clientX, last[1] - clientY);
    travelled += Math.hypot(last[0] - clientX, last[1] - clientY);
    pointers.set(pointerId, [clientX, clientY]);
  });
  addEventListener("pointerup", (event) => pointers.delete(event.pointerId));
  addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  svg.addEventListener("click", (event) => travelled < DRAG_THRESHOLD && choose(svg, nodeOf(event)?.id ?? ""));
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY / 500), camera.fromCentre(event.clientX, event.clientY));
  });
}

/**
 * @param {SVGSVGElement} svg
 * @param {Camera} camera
 */
function followKeys(svg, camera) {
  svg.tabIndex = 0;
  for (const node of svg.querySelectorAll(".node"))
    Object.assign(node, { tabIndex: 0, role: "button", ariaPressed: "false" });
  svg.addEventListener("keyup", (event) => event.key === "Tab" && camera.reveal(nodeOf(event) ?? svg));
  svg.addEventListener("keydown", (event) => {
    const arrow = ARROWS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow) camera.move(arrow[0] * 60, arrow[1] * 60);
    else if (["+", "=", "-"].includes(event.key)) camera.zoom(event.key === "-" ? 0.77 : 1.3);
    else if (["Enter", " "].includes(event.key)) choose(svg, nodeOf(event)?.id ?? "");
    else if (event.key === "Escape") choose(svg, "");
    else return;
    event.preventDefault();
  });
}

onEachPage(() => {
  const svg = document.querySelector("[data-lattice] svg");
  if (!(svg instanceof SVGSVGElement)) return;

  const camera = new Camera(svg);
  camera.fit();
  followPointers(svg, camera);
  followKeys(svg, camera);
  addEventListener("resize", () => camera.move(0, 0));
  for (const button of document.querySelectorAll("[data-zoom]")) {
    const factor = Number(button.getAttribute("data-zoom"));
    button.addEventListener("click", () => (factor ? camera.zoom(factor) : camera.fit()));
  }
});
