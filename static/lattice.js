// Sizing a lattice so that it can be read, and lighting what a chosen box reaches.

import { onEachPage } from "./page.js";

/** The smallest text of a picture is 12 pixels, and never opens under 11. */
const SMALLEST_OPENING = 0.92;
const LARGEST_OPENING = 1.15;
const DRAG_THRESHOLD = 4;
const MAX_NAMED = 12;

/** A picture in a frame that scrolls sideways. The page itself scrolls up and down. */
class View {
  /**
   * @param {Element} frame
   * @param {SVGSVGElement} svg
   */
  constructor(frame, svg) {
    this.frame = frame;
    this.svg = svg;
    this.size = svg.viewBox.baseVal;
    this.scale = 1;
  }

  /** The scale at which the whole picture fits the frame's width and a height. @param {number} height */
  fitting(height) {
    return Math.min(LARGEST_OPENING, this.frame.clientWidth / this.size.width, height / this.size.height);
  }

  open() {
    const top = this.frame.getBoundingClientRect().top + scrollY;
    this.setScale(Math.max(SMALLEST_OPENING, this.fitting(innerHeight - top - 8)));
    this.frame.scrollLeft = (this.frame.scrollWidth - this.frame.clientWidth) / 2;
  }

  fit() {
    this.setScale(this.fitting(innerHeight - 140));
    this.svg.scrollIntoView({ block: "nearest" });
  }

  /** Keeps the middle of the frame where it is. @param {number} scale */
  setScale(scale) {
    const { frame } = this;
    const middle = (frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth;
    this.scale = Math.min(3, Math.max(0.05, scale));
    this.svg.setAttribute("width", String(this.size.width * this.scale));
    this.svg.setAttribute("height", String(this.size.height * this.scale));
    frame.scrollLeft = middle * frame.scrollWidth - frame.clientWidth / 2;
  }

  /** @param {number} factor */
  zoom(factor) {
    this.setScale(this.scale * factor);
  }
}

/**
 * The ids of the boxes that solid arrows lead to from one box, or lead from to it.
 * @param {Element[]} edges
 * @param {string} id
 * @param {"data-from" | "data-to"} near the end of an arrow at which it is entered
 */
function follow(edges, id, near) {
  const far = near === "data-from" ? "data-to" : "data-from";
  const arrows = edges.map((edge) => [edge.getAttribute(near), edge.getAttribute(far)]);
  const reached = new Set([id]);
  for (const box of reached) for (const [from, to] of arrows) if (from === box && to) reached.add(to);
  return reached;
}

/** @param {Element[]} nodes */
function titlesOf(nodes) {
  const titles = nodes.slice(0, MAX_NAMED).map((node) => node.querySelector("title")?.textContent);
  const more = nodes.length > MAX_NAMED ? ` and ${nodes.length - MAX_NAMED} more` : "";
  return titles.join("; ") + more || "No other label";
}

/**
 * @param {SVGSVGElement} svg
 * @param {string} id of a box, or empty for none
 */
function choose(svg, id) {
  const edges = [...svg.querySelectorAll(".edge")];
  const reach = { source: follow(edges, id, "data-to"), target: follow(edges, id, "data-from") };
  svg.classList.toggle("has-choice", id !== "");

  const crossed = new Set();
  for (const arrow of svg.querySelectorAll("[data-from]")) {
    const ends = [arrow.getAttribute("data-from") ?? "", arrow.getAttribute("data-to") ?? ""];
    const isSolid = arrow.matches(".edge");
    const isCrossed = !isSolid && ends.includes(id);
    arrow.classList.toggle("source", isSolid && reach.source.has(ends[1]));
    arrow.classList.toggle("target", isSolid && reach.target.has(ends[0]));
    arrow.classList.toggle("crossed", isCrossed);
    if (isCrossed) for (const end of ends) crossed.add(end);
  }
  for (const node of svg.querySelectorAll(".node")) {
    node.ariaPressed = String(node.id === id);
    node.classList.toggle("source", node.id !== id && reach.source.has(node.id));
    node.classList.toggle("target", node.id !== id && reach.target.has(node.id));
    node.classList.toggle("crossed", crossed.has(node.id));
  }

  for (const panel of document.querySelectorAll("[data-node]"))
    panel.toggleAttribute("hidden", panel.getAttribute("data-node") !== id);
  for (const list of document.querySelectorAll("[data-node]:not([hidden]) [data-reach]"))
    list.textContent = titlesOf([...svg.querySelectorAll(`.node.${list.getAttribute("data-reach")}`)]);
}

/** Chooses the box of an event, or lets go of it if it is chosen. @param {SVGSVGElement} svg @param {Event} event */
function toggle(svg, { target }) {
  const node = target instanceof Element ? target.closest(".node") : null;
  choose(svg, node && node.ariaPressed !== "true" ? node.id : "");
}

/** A mouse drags the picture. Fingers scroll and pinch it as they do any page. @param {View} view */
function followPointer(view) {
  const { svg, frame } = view;
  let travelled = 0;
  svg.addEventListener("pointerdown", () => (travelled = 0));
  svg.addEventListener("pointermove", ({ pointerType, buttons, movementX, movementY }) => {
    if (pointerType !== "mouse" || buttons !== 1) return;
    travelled += Math.hypot(movementX, movementY);
    frame.scrollLeft -= movementX;
    scrollBy(0, -movementY);
  });
  svg.addEventListener("click", (event) => travelled < DRAG_THRESHOLD && toggle(svg, event));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY / 300));
  });
}

/** @param {View} view */
function followKeys(view) {
  const { svg } = view;
  for (const node of svg.querySelectorAll(".node"))
    Object.assign(node, { tabIndex: 0, role: "button", ariaPressed: "false" });
  svg.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (["+", "=", "-"].includes(event.key)) view.zoom(event.key === "-" ? 0.77 : 1.3);
    else if (["Enter", " "].includes(event.key)) toggle(svg, event);
    else if (event.key === "Escape") choose(svg, "");
    else return;
    event.preventDefault();
  });
}

onEachPage(() => {
  const frame = document.querySelector("[data-lattice] .viewport");
  const svg = frame?.querySelector("svg");
  if (!frame || !svg) return;

  const view = new View(frame, svg);
  view.open();
  followPointer(view);
  followKeys(view);
  for (const button of document.querySelectorAll("[data-zoom]")) {
    const factor = Number(button.getAttribute("data-zoom"));
    button.addEventListener("click", () => (factor ? view.zoom(factor) : view.fit()));
  }
  for (const button of document.querySelectorAll("[data-node] [data-close]"))
    button.addEventListener("click", () => choose(svg, ""));

  const focus = svg.querySelector("[data-focus]");
  if (focus) choose(svg, focus.id);
  focus?.scrollIntoView({ block: "center", inline: "center" });
});
