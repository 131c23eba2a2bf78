// What was typed or ticked is kept until it is saved. It outlasts a search, a reload, and going away and back.
// It belongs to one entry of the browser's history, in one session. Passwords and files are never kept.

import { onEachPage } from "./page.js";

/**
 * @typedef {[string, string][]} Pairs
 * @typedef {{draft?: Pairs, ticks?: string[], list?: string}} Kept
 */

/** The forms that need a real navigation are those for signing in, and they hold secrets. */
const FORM = "main form[method=post]:not([data-navigates]):has([name=_form])";
const TICKS = "input[form=selection][name=selected]";
const [OWNER, LATEST] = ["owner", "latest"];

/**
 * @param {string} key
 * @returns {Kept}
 */
function read(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key) ?? "{}");
  } catch {
    return {};
  }
}

/** @param {Kept} news */
function keep(news) {
  const kept = { ...read(history.state?.entry), ...news };
  try {
    sessionStorage.setItem(history.state?.entry, JSON.stringify(kept));
    sessionStorage.setItem(LATEST, JSON.stringify({ ticks: kept.ticks, list: kept.list }));
  } catch {
    // The browser's storage is full or switched off. The page works without it.
  }
}

/** Forgets what another session has kept, and what a save has made out of date. */
function forgetTheStale() {
  const session = document.querySelector("[name=_csrf]")?.getAttribute("value");
  try {
    if (session && sessionStorage.getItem(OWNER) !== session) {
      sessionStorage.clear();
      sessionStorage.setItem(OWNER, session);
    }
    if (!document.querySelector("[data-flash]")) return;

    sessionStorage.removeItem(history.state.entry);
    for (const key of Object.keys(sessionStorage)) if (read(key).ticks) sessionStorage.removeItem(key);
  } catch {
    // Nothing has been kept.
  }
}

/** @returns {HTMLFormElement | null} */
export function formOfPage() {
  return document.querySelector(FORM);
}

/** What the page's form held when its author last left it, if they had typed anything. */
export function draft() {
  return read(history.state?.entry).draft;
}

export function keepDraft() {
  const form = formOfPage();
  if (!form) return;

  const secrets = [...form.querySelectorAll("[type=password], [type=file]")].map((it) => it.getAttribute("name"));
  const pairs = [...new FormData(form)].filter(([name]) => !secrets.includes(name));
  keep({ draft: pairs.map(([name, value]) => [name, String(value)]) });
}

export function forgetDraft() {
  keep({ draft: undefined });
}

/** Puts the draft's values into the fields that the page's form has. */
function fillFromDraft() {
  const [form, pairs] = [formOfPage(), draft()];
  if (!form || !pairs) return;

  const typed = new URLSearchParams(pairs);
  for (const field of form.querySelectorAll("input, select, textarea")) {
    const control = /** @type {HTMLInputElement} */ (field);
    const values = typed.getAll(control.name);
    // The base says what the draft's author saw, so that another's change since then is noticed.
    if (!control.name || (control.type === "hidden" && control.name !== "_base")) continue;

    if (control.type === "checkbox" || control.type === "radio") control.checked = values.includes(control.value);
    // Fields that share a name are put back by the server, which knows which value is whose.
    else if (values.length === 1 && control.value !== values[0]) {
      control.value = values[0];
      control.closest("details")?.setAttribute("open", "");
    }
  }
}

/** @returns {HTMLInputElement[]} */
function tickBoxes() {
  return /** @type {HTMLInputElement[]} */ ([...document.querySelectorAll(TICKS)]);
}

/**
 * Ticks the rows on the page, and gives the selection's form those that a search or a page hides.
 * @param {HTMLElement} selection
 * @param {string[]} ticks
 */
function showTicks(selection, ticks) {
  const boxes = tickBoxes();
  for (const box of boxes) box.checked = ticks.includes(box.value);

  const unseen = ticks.filter((tick) => !boxes.some((box) => box.value === tick));
  const fields = unseen.map((value) =>
    Object.assign(document.createElement("input"), { type: "hidden", name: "selected", value }),
  );
  const count = `${ticks.length} selected${unseen.length ? `, ${unseen.length} of them not shown` : ""}`;
  selection.querySelector(".ticked")?.replaceChildren(ticks.length ? count : "", ...fields);
  selection.querySelector("[data-untick]")?.toggleAttribute("hidden", ticks.length === 0);
  keep({ ticks });
}

/** A list's ticks go along to its other pages and orders, which are new entries of the history. */
function restoreTicks() {
  const selection = document.getElementById("selection");
  if (!selection) return keep({ ticks: undefined, list: undefined });

  const list = `${location.pathname} ${selection.getAttribute("action")}`;
  const kept = [read(history.state.entry), read(LATEST)].find((it) => it.list === list);
  keep({ list });
  showTicks(selection, kept?.ticks ?? []);
}

function followTicks() {
  const selection = document.getElementById("selection");
  if (!selection) return;

  const ticks = new Set(read(history.state?.entry).ticks);
  for (const box of tickBoxes()) {
    if (box.checked) ticks.add(box.value);
    else ticks.delete(box.value);
  }
  showTicks(selection, [...ticks]);
}

for (const type of ["input", "change", "picked"]) {
  document.addEventListener(type, ({ target }) => {
    if (!(target instanceof Element)) return;
    if (target.closest(FORM)) keepDraft();
    if (target.matches(`${TICKS}, [data-tick-all]`)) followTicks();
  });
}

document.addEventListener("click", ({ target }) => {
  const selection = target instanceof Element && target.closest("[data-untick]")?.closest("form");
  if (!selection) return;
  showTicks(selection, []);
  for (const all of document.querySelectorAll("[data-tick-all]")) Object.assign(all, { checked: false });
});

onEachPage(() => {
  // This also makes a reload ask for the page, rather than send again the form that led to it.
  history.replaceState({ entry: history.state?.entry ?? `${Date.now()} ${Math.random()}` }, "");
  forgetTheStale();
  restoreTicks();
  fillFromDraft();
});
