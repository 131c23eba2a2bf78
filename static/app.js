// Small comforts on every page. Forms and links work without them.

import { onEachPage, parsePage } from "./page.js";

/** @param {HTMLElement} button */
async function copy(button) {
  const source = button.dataset.copy;
  const shown = button.closest(".listing")?.querySelector("pre");
  try {
    const response = source ? await fetch(source) : null;
    if (response && !response.ok) throw new Error(response.statusText);
    await navigator.clipboard.writeText(response ? await response.text() : (shown?.textContent ?? ""));
    button.textContent = "Copied";
  } catch {
    // Browsers offer the clipboard only over HTTPS or on loopback.
    shown?.closest("details")?.setAttribute("open", "");
    if (shown) getSelection()?.selectAllChildren(shown);
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

/**
 * Keeps a choice of how pages look, for the server to read.
 * @param {string} name
 * @param {string} value
 */
function remember(name, value) {
  document.cookie = `latticegate_${name}=${value}; path=/; max-age=31536000; samesite=lax`;
}

function switchTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
  remember("theme", root.dataset.theme);
}

/**
 * Puts in an element's place the one of the same id on another page.
 * @param {Element} element
 */
async function load(element) {
  try {
    const response = await fetch(element.getAttribute("data-load") ?? "");
    const loaded = parsePage(await response.text()).getElementById(element.id);
    if (loaded) element.replaceWith(loaded);
  } catch {
    // The element has a link to that page.
  }
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element)) return;
  if (target.closest("[data-theme-switch]")) switchTheme();
  if (target.closest("[data-print]")) print();
  if (target instanceof HTMLElement && target.matches("[data-copy]")) copy(target);
  if (target instanceof HTMLInputElement && target.matches("[data-tick-all]")) {
    for (const box of document.querySelectorAll(".tick [name=selected]"))
      Object.assign(box, { checked: target.checked });
  }
});

document.addEventListener("change", ({ target }) => {
  if (!(target instanceof HTMLInputElement && target.matches("[data-numbers]"))) return;
  remember("numbers", target.checked ? "yes" : "no");
  // The server lays the lattice out, and its boxes grow with their text.
  if (document.querySelector("[data-lattice]")) location.reload();
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input, textarea, select");
  const hasControl = event.ctrlKey || event.metaKey;
  if (!(hasControl ? event.key === "k" : event.key === "/" && !isTyping)) return;

  const finder = document.getElementById("finder");
  if (finder) event.preventDefault();
  finder?.focus();
});

onEachPage(() => {
  for (const element of document.querySelectorAll("[data-load]")) load(element);
  /** @type {HTMLElement | null} */ (document.querySelector("[aria-invalid=true]"))?.focus();
});
