// Suggestions under a field, as one types: names for a form, and links for the box that finds anything.

import { onEachPage } from "./page.js";

/** @typedef {{name: string, about?: string, value?: string, href?: string, has_namesakes?: boolean}} Suggestion */

/** The one list that is open. */
class Suggestions {
  /**
   * @param {HTMLInputElement} input
   * @param {Suggestion[]} items
   */
  constructor(input, items) {
    this.input = input;
    this.items = items;
    this.typed = input.value;
    this.active = -1;
    this.list = Object.assign(document.createElement("div"), { id: "suggestions", role: "listbox" });
    this.list.ariaLabel = "Suggestions";
    this.list.append(...items.map((item, index) => this.option(item, index)));

    input.after(this.list);
    input.ariaExpanded = "true";
    input.setAttribute("aria-controls", this.list.id);
    // Between namesakes, only the person at the keyboard can choose.
    if (!items[0]?.has_namesakes) this.move(1);
  }

  /**
   * @param {Suggestion} item
   * @param {number} index
   */
  option({ name, about }, index) {
    const option = Object.assign(document.createElement("div"), { id: `suggestion-${index}`, role: "option" });
    option.append(Object.assign(document.createElement("strong"), { textContent: name }));
    if (about) option.append(Object.assign(document.createElement("small"), { textContent: about }));
    // Before the field loses the focus, which would close the list.
    option.addEventListener("mousedown", (event) => {
      event.preventDefault();
      this.choose(index);
    });
    return option;
  }

  /** @param {number} steps */
  move(steps) {
    this.active = (Math.max(this.active + steps, -1) + this.items.length) % this.items.length;
    for (const [index, option] of [...this.list.children].entries())
      option.ariaSelected = String(index === this.active);
    this.input.setAttribute("aria-activedescendant", `suggestion-${this.active}`);
  }

  choose(index = this.active) {
    const { input } = this;
    const { name = "", value = name, href } = this.items[index] ?? {};
    close();
    if (href) return location.assign(href);

    input.value = value;
    if (input.matches("[data-ticks]")) turnIntoBox(input, value === name ? name : `${name} (${value})`);
    else markAsExact(input);
    input.dispatchEvent(new Event("picked", { bubbles: true }));
  }

  remove() {
    this.list.remove();
    this.input.ariaExpanded = "false";
    this.input.removeAttribute("aria-controls");
    this.input.removeAttribute("aria-activedescendant");
  }
}

/** @type {Suggestions | null} */
let open = null;

function close() {
  open?.remove();
  open = null;
}

/**
 * Tells the server that the field's text was chosen, so that it does not ask which one is meant.
 * @param {HTMLInputElement} input
 */
function markAsExact(input) {
  const mark = input.previousElementSibling;
  if (!(mark instanceof HTMLInputElement) || mark.name !== "_picked") return;
  const [collection, field] = mark.value.split(" ");
  mark.value = `${collection} ${field} ${input.value}`;
}

/**
 * Makes room for one more name.
 * @param {HTMLInputElement} input
 * @param {string} title
 */
function turnIntoBox(input, title) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
  const label = Object.assign(document.createElement("label"), { className: "box" });
  label.append(Object.assign(box, { name: input.name, value: input.value }), title);
  input.closest("fieldset")?.querySelector(".row")?.append(label);
  input.value = "";
}

/**
 * @param {HTMLInputElement} input
 * @returns {Promise<Suggestion[]>}
 */
async function fetchFor(input) {
  const typed = encodeURIComponent(input.value);
  const response = await fetch(`${input.dataset.suggest}&q=${typed}`).catch(() => null);
  /** @type {(string | Suggestion)[]} */
  const found = response?.ok ? await response.json().catch(() => []) : [];
  const items = found.map((item) => (typeof item === "string" ? { name: item } : item));
  if (input.id !== "finder") return items;

  const name = items.length ? "See all results" : "Nothing found";
  return [...items, { name, href: `${input.form?.getAttribute("action")}?q=${typed}` }];
}

/** @param {HTMLInputElement} input */
async function suggest(input) {
  const typed = input.value;
  const items = typed.trim() ? await fetchFor(input) : [];
  if (input.value !== typed || document.activeElement !== input) return;

  close();
  const [first] = items;
  const isSettled = (first?.value ?? first?.name) === typed && !first?.href && !first?.has_namesakes;
  if (first && !isSettled) open = new Suggestions(input, items);
}

document.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement && target.dataset.suggest) suggest(target);
});

document.addEventListener("focusout", close);

document.addEventListener("keydown", (event) => {
  // A list that is for other letters must not be chosen from.
  if (!open || open.typed !== open.input.value || event.isComposing) return;
  if (event.key === "ArrowDown") open.move(1);
  else if (event.key === "ArrowUp") open.move(-1);
  else if (event.key === "Enter" && open.active >= 0) open.choose();
  else if (event.key === "Escape") close();
  else return;
  event.preventDefault();
});

onEachPage(() => {
  close();
  for (const input of document.querySelectorAll("[data-suggest]:not([data-suggest=''])")) {
    Object.assign(input, { role: "combobox", ariaExpanded: "false", ariaAutoComplete: "list" });
  }
});
