// Menus and boxes for a label. They write its text, and follow it as the server reads it.

import { onEachPage } from "./page.js";

/**
 * @typedef {[number, string][]} Named
 * @typedef {{policy: string, title: string, grades: Named, compartments: Named}} Part
 * @typedef {{reader: string, hasRange: boolean, parts: Part[]}} Setup
 * @typedef {{grade: string, compartments: number[]}} Point
 * @typedef {{hasRange: boolean, ends: Point[]}} Clearance
 * @typedef {{fault?: string, words?: string, parts?: Record<string, Clearance>}} Reading
 */

const WITHOUT_COMPARTMENTS = ["", "low", "high", "equal"];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean>} properties
 * @param {(Node | string)[]} children
 */
function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/** @param {string} text as the menus write it */
function pointOf(text) {
  const [grade, list] = text.split(":");
  return { grade, compartments: list?.split("+").map(Number) ?? [] };
}

/**
 * Puts the menus back as they stood when they wrote a label that was then refused.
 * @param {string} text
 * @returns {Record<string, Clearance>}
 */
function asWritten(text) {
  const parts = [...text.matchAll(/(\w+)\/([\w:+]+)(?:\(([\w:+]*)-([\w:+]*)\))?/g)];
  return Object.fromEntries(
    parts.map(([, policy, ...ends]) => [
      policy,
      { hasRange: ends[1] !== undefined, ends: ends.map((end) => pointOf(end ?? "")) },
    ]),
  );
}

/** One point of a policy's order: a grade and its compartments. */
class Picker {
  /**
   * @param {Part} part
   * @param {string} title
   */
  constructor(part, title) {
    const about = `${part.title}, ${title.toLowerCase()}`;
    const options = [
      ["", "Choose…"],
      ["low", "low (below all)"],
      ...part.grades.map(([number, name]) => [String(number), name]),
      ["high", "high (above all)"],
      ["equal", "equal (exempt)"],
      ["number", "A number…"],
    ];
    this.hasNamedCompartments = part.compartments.length > 0;
    this.grade = make("select", { ariaLabel: about }, ...options.map(([value, text]) => new Option(text, value)));
    this.number = make("input", { type: "number", min: "0", max: "65535", ariaLabel: `${about}: number` });
    this.boxes = part.compartments.map(([number, name]) =>
      make("input", { type: "checkbox", value: String(number), ariaLabel: `${about}: ${name}` }),
    );
    this.others = make("input", {
      type: "text",
      placeholder: "Compartments, as 1+2",
      ariaLabel: `${about}: other compartments`,
    });
    this.labels = this.boxes.map((box, index) => make("label", { className: "box" }, box, part.compartments[index][1]));
    this.element = make(
      "div",
      { className: "picker" },
      make("span", {}, title),
      make("div", { className: "row" }, this.grade, this.number, ...this.labels, this.others),
    );
  }

  text() {
    const grade = this.grade.value === "number" ? this.number.value : this.grade.value;
    const numbers = [
      ...this.boxes.filter((box) => box.checked).map((box) => box.value),
      ...this.others.value.split(/[+,\s]+/).filter(Boolean),
    ];
    return numbers.length === 0 || WITHOUT_COMPARTMENTS.includes(grade) ? grade : `${grade}:${numbers.join("+")}`;
  }

  /** @param {Point} point */
  show({ grade, compartments }) {
    const isListed = [...this.grade.options].some((option) => option.value === grade);
    this.grade.value = isListed ? grade : "number";
    this.number.value = isListed ? "" : grade;
    for (const box of this.boxes) box.checked = compartments.includes(Number(box.value));
    this.others.value = compartments
      .filter((number) => !this.boxes.some((box) => Number(box.value) === number))
      .join("+");
  }

  /** @param {Picker} other */
  copy(other) {
    this.show(pointOf(other.text()));
  }

  tidy() {
    const isPlain = WITHOUT_COMPARTMENTS.includes(this.grade.value);
    this.number.hidden = this.grade.value !== "number";
    for (const label of this.labels) label.hidden = isPlain;
    this.others.hidden =
      isPlain || (this.hasNamedCompartments && !this.others.value && document.activeElement !== this.others);
  }
}

/** One policy's part of the label. */
class PartEditor {
  /**
   * @param {Part} part
   * @param {boolean} mayHaveRange
   */
  constructor(part, mayHaveRange) {
    this.policy = part.policy;
    this.pickers = ["Grade", "Range from", "Range to"].map((title) => new Picker(part, title));
    const [own, ...ends] = this.pickers;
    this.ranged = make("input", { type: "checkbox", ariaLabel: `${part.title}: trusted to move within a range` });
    this.ranged.addEventListener("input", () => ends.forEach((end) => end.grade.value || end.copy(own)));
    const toggle = make(
      "label",
      { className: "box", hidden: !mayHaveRange },
      this.ranged,
      "Trusted to move within a range",
    );
    this.element = make(
      "fieldset",
      {},
      make("legend", {}, part.title),
      own.element,
      toggle,
      ...ends.map((end) => end.element),
    );
  }

  text() {
    const [own, bottom, top] = this.pickers.map((picker) => picker.text());
    return own && `${this.policy}/${own}${this.ranged.checked ? `(${bottom}-${top})` : ""}`;
  }

  /** @param {Clearance | undefined} clearance */
  show(clearance) {
    this.ranged.checked = clearance?.hasRange ?? false;
    const blank = { grade: "", compartments: [] };
    this.pickers.forEach((picker, index) =>
      picker.show(clearance && (index === 0 || clearance.hasRange) ? clearance.ends[index] : blank),
    );
  }

  tidy() {
    this.pickers.forEach((picker, index) => {
      picker.element.hidden = index > 0 && !this.ranged.checked;
      picker.tidy();
    });
  }
}

/**
 * @param {HTMLElement} root
 * @param {HTMLInputElement} input
 */
function enhance(root, input) {
  /** @type {Setup} */
  const setup = JSON.parse(root.dataset.labelEditor ?? "");
  const parts = setup.parts.map((part) => new PartEditor(part, setup.hasRange));
  const words = make("output", {});
  const tidy = () => parts.forEach((part) => part.tidy());

  /** @param {boolean} movesPickers */
  async function read(movesPickers) {
    const text = input.value;
    const query = new URLSearchParams({ text, range: setup.hasRange ? "yes" : "" });
    /** @type {Reading} */
    const reading = await fetch(`${setup.reader}?${query}`)
      .then((response) => response.json())
      .catch(() => ({}));
    if (input.value !== text) return;
    const isReported = Boolean(root.parentElement?.querySelector(".about .fault"));
    words.className = reading.fault ? "fault" : "";
    words.textContent = reading.words ?? (isReported ? "" : (reading.fault ?? ""));
    input.ariaInvalid = String(isReported || Boolean(reading.fault));
    if (movesPickers && reading.parts) for (const part of parts) part.show(reading.parts[part.policy]);
    tidy();
  }

  root.addEventListener("input", ({ target }) => {
    root.parentElement?.querySelector(".about .fault")?.remove();
    if (target !== input)
      input.value = parts
        .map((part) => part.text())
        .filter(Boolean)
        .join(",");
    tidy();
    read(target === input);
  });
  root.prepend(...parts.map((part) => part.element));
  input.after(words);
  for (const part of parts) part.show(asWritten(input.value)[part.policy]);
  tidy();
  if (input.value) read(true);
}

onEachPage(() => {
  for (const root of document.querySelectorAll("[data-label-editor]")) {
    const input = root.querySelector("input");
    if (root instanceof HTMLElement && input) enhance(root, input);
  }
});
