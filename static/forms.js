// Forms are sent without leaving the page, so that Back never asks to send one again. They work without this.

import { draft, forgetDraft, formOfPage, keepDraft } from "./keeping.js";
import { onEachPage, parsePage, showInPlace } from "./page.js";

const TYPING_PAUSE_MS = 180;

/** Counts what has been sent. Only the answer to the last is shown. */
let turn = 0;
let isSaving = false;
let typingTimer = 0;

/**
 * @param {HTMLFormElement} form
 * @param {string} text
 * @param {number} [share] of the work that is done, if that is known
 */
function showProgress(form, text, share) {
  form.querySelector(".working")?.remove();
  const status = Object.assign(document.createElement("span"), { className: "working", role: "status" });
  const bar = Object.assign(document.createElement("progress"), { ariaLabel: text });
  if (share !== undefined) bar.value = share;
  status.append(bar, text);
  form.querySelector(".buttons")?.append(status);
}

/**
 * @param {HTMLFormElement} form
 * @param {string} address
 * @param {FormData} data
 * @returns {Promise<XMLHttpRequest>} since fetch cannot tell how far an upload has come
 */
function post(form, address, data) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", address);
    request.addEventListener("load", () => resolve(request));
    request.addEventListener("error", reject);
    if (form.enctype !== "multipart/form-data") {
      request.send(new URLSearchParams([...data].map(([name, value]) => [name, String(value)])));
      return;
    }

    const work = data.has("_confirm") ? "Saving…" : "Reading the file…";
    showProgress(form, "Sending…", 0);
    request.upload.addEventListener("progress", ({ loaded, total }) => showProgress(form, "Sending…", loaded / total));
    request.upload.addEventListener("load", () => showProgress(form, work));
    request.send(data);
  });
}

/** @typedef {HTMLInputElement | HTMLTextAreaElement} Field */

/**
 * @param {HTMLFormElement} form
 * @returns {Map<Field, string>}
 */
function typedIn(form) {
  const fields = [...form.querySelectorAll("input"), ...form.querySelectorAll("textarea")];
  return new Map(fields.filter(({ id }) => id).map((field) => [field, field.value]));
}

/**
 * Whether a date lacks a part, or its year a digit. A browser reads the first digit of 2026 as the year 2.
 * @param {Field} field
 */
function isHalfTyped(field) {
  return field.type === "date" && (field.validity.badInput || field.value.startsWith("0"));
}

/**
 * Carries over the chosen files, and whatever was typed while the form was on its way.
 * @param {Map<Field, string>} sent
 * @param {Document} page
 * @param {string | undefined} focused the id of the field that is to keep the focus
 * @returns {[Element, Element] | undefined} the field that is still being typed in, and its twin on `page`
 */
function carryOver(sent, page, focused) {
  /** @type {[Element, Element] | undefined} */
  let inUse;
  for (const [field, value] of sent) {
    const twin = page.getElementById(field.id);
    const hasFocus = field.id === focused;
    if (!twin || !(field.type === "file" || field.value !== value || (hasFocus && field.type === "date"))) continue;

    field.ariaInvalid = twin.ariaInvalid;
    if (hasFocus) inUse = [field, twin];
    else twin.replaceWith(field);
  }
  return inUse;
}

/** @param {HTMLFormElement} form */
function showFailure(form) {
  const notice = Object.assign(document.createElement("div"), { className: "notice bad", role: "alert" });
  notice.textContent = isSaving
    ? "No answer came, so this may or may not have been saved. Look before you try again."
    : "That did not get through. If a file has changed since you chose it, choose it again.";
  form.querySelector(".working")?.remove();
  form.prepend(notice);
  notice.scrollIntoView({ block: "center" });
}

/** @param {string | undefined} id of the field that had the focus, if it is to keep it */
function leadTheEye(id) {
  const field = id ? document.getElementById(id) : null;
  if (field) return field.focus();
  if (document.querySelector("[aria-invalid=true]")) return;

  const news = document.querySelector("main [role=alert], main .doubt, #preview");
  document.querySelector("main")?.focus({ preventScroll: true });
  if (news) news.scrollIntoView({ block: "center" });
  else scrollTo(0, 0);
}

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 */
async function send(form, button) {
  if (isSaving) return;
  const own = ++turn;
  const data = new FormData(form, button);
  const sent = typedIn(form);
  isSaving = data.has("_confirm") || !form.matches("[data-refreshes]");
  form.ariaBusy = "true";

  try {
    const address = button?.getAttribute("formaction") ?? form.getAttribute("action") ?? "";
    const answer = await post(form, address, data);
    if (own !== turn) return;
    const page = parsePage(answer.responseText);
    const staysOnForm = form.matches("[data-refreshes]") && !data.has("_confirm");
    const focused = staysOnForm ? document.activeElement?.id : undefined;

    forgetDraft();
    showInPlace(page, answer.responseURL, data.has("_form") ? "replace" : "push", carryOver(sent, page, focused));
    if (!document.querySelector("[data-flash]")) keepDraft();
    leadTheEye(focused);
  } catch {
    showFailure(form);
  } finally {
    if (own === turn) [isSaving, form.ariaBusy] = [false, "false"];
  }
}

/**
 * Asks for the form again with what was typed into it, since the server draws a part of that, such as a team. It does
 * not save: without `_form` a form is only opened, and one that refreshes saves only with `_confirm`.
 */
async function reopen() {
  const [form, pairs] = [formOfPage(), draft()];
  if (!form || !pairs) return;
  const own = ++turn;
  const body = new URLSearchParams(pairs);
  if (!form.matches("[data-refreshes]:not([enctype])")) body.delete("_form");
  form.ariaBusy = "true";

  try {
    const response = await fetch(form.getAttribute("action") ?? "", { method: "POST", body });
    const page = parsePage(await response.text());
    if (own !== turn || !response.ok) return;

    // The answer to a refresh has all that was typed, and may have other people's changes merged in.
    if (body.has("_form")) forgetDraft();
    showInPlace(page, response.url, "replace");
    keepDraft();
  } catch {
    // The fields that the page has are filled in already.
  } finally {
    if (own === turn) form.ariaBusy = "false";
  }
}

/**
 * Says why a filter was refused, in place of the results. The filter stays, so that it can be put right.
 * @param {HTMLFormElement} form
 * @param {Document} page
 */
function showRefusal(form, page) {
  const row = form.closest("main > *") ?? form;
  while (row.nextElementSibling) row.nextElementSibling.remove();
  const textContent = page.querySelector("main .empty strong")?.textContent ?? "That did not work.";
  row.after(Object.assign(document.createElement("div"), { className: "notice bad", role: "alert", textContent }));
}

/** @param {HTMLFormElement} form */
async function filter(form) {
  clearTimeout(typingTimer);
  const own = ++turn;
  const pairs = [...new FormData(form)].filter(([, value]) => value).map(([name, value]) => [name, String(value)]);
  const address = `${form.getAttribute("action")}?${new URLSearchParams(pairs)}`;
  form.ariaBusy = "true";

  try {
    const response = await fetch(address);
    const page = parsePage(await response.text());
    if (own !== turn) return;
    const [focused, twin] = [document.activeElement, page.querySelector("[data-live]")];
    form.ariaBusy = "false";
    if (!twin && !response.ok) return showRefusal(form, page);

    showInPlace(page, response.url, "replace", twin ? [form, twin] : undefined);
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus();
  } catch {
    location.assign(address);
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || form.matches("[data-navigates]")) return;
  if (form.matches("[data-live]")) filter(form);
  else if (form.method === "post") send(form, event.submitter);
  else return;
  event.preventDefault();
});

/**
 * A filter follows each key. A name with suggestions counts only once it is chosen or left.
 * @param {Event} event
 */
function followFilter({ type, target }) {
  if (!(target instanceof Element) || target.matches("[data-suggest]") === (type === "input")) return;
  const form = target.closest("form[data-live]");
  if (!(form instanceof HTMLFormElement)) return;
  clearTimeout(typingTimer);
  // An answer that is on its way is for what the form held before.
  turn += 1;

  const isWhole = ![...form.querySelectorAll("input")].some(isHalfTyped);
  form.ariaBusy = String(isWhole);
  if (isWhole) typingTimer = setTimeout(() => filter(form), TYPING_PAUSE_MS);
}

for (const type of ["input", "change", "picked"]) document.addEventListener(type, followFilter);

// Such a form shows at once what a choice leads to.
for (const type of ["change", "picked"]) {
  document.addEventListener(type, ({ target }) => {
    if (!(target instanceof Element)) return;
    const isChoice = type === "picked" || target.matches("select, [type=checkbox], [type=file]");
    const form = target.closest("form[data-refreshes]");
    if (isChoice && form instanceof HTMLFormElement) send(form, null);
  });
}

onEachPage(() => {
  // Without a limit, a browser takes six digits for a year.
  for (const field of document.querySelectorAll("[type=date]:not([max])")) field.setAttribute("max", "9999-12-31");
});

reopen();
