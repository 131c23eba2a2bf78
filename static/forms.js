// Forms are sent without leaving the page, so that Back never asks to send one again. They work without this.

import { parsePage, showInPlace } from "./page.js";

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

/** @param {HTMLFormElement} form */
function typedIn(form) {
  return new Map([...form.querySelectorAll("input")].filter(({ id }) => id).map((input) => [input, input.value]));
}

/**
 * Carries over the chosen files, and whatever was typed while the form was on its way.
 * @param {Map<HTMLInputElement, string>} sent
 * @param {Document} page
 */
function carryOver(sent, page) {
  for (const [input, value] of sent) {
    if (input.type === "file" || input.value !== value) page.getElementById(input.id)?.replaceWith(input);
  }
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

    carryOver(sent, page);
    showInPlace(page, answer.responseURL, data.has("_form") ? "replace" : "push");
    leadTheEye(focused);
  } catch {
    showFailure(form);
  } finally {
    if (own === turn) [isSaving, form.ariaBusy] = [false, "false"];
  }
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
    const focused = document.activeElement;
    page.querySelector("[data-live]")?.replaceWith(form);
    form.ariaBusy = "false";
    showInPlace(page, response.url, "replace");
    if (focused instanceof HTMLElement) focused.focus();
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

document.addEventListener("input", ({ target }) => {
  const form = target instanceof Element ? target.closest("form[data-live]") : null;
  if (!(form instanceof HTMLFormElement)) return;
  form.ariaBusy = "true";
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => filter(form), TYPING_PAUSE_MS);
});

// Such a form shows at once what a choice leads to.
for (const type of ["change", "picked"]) {
  document.addEventListener(type, ({ target }) => {
    if (!(target instanceof Element)) return;
    const isChoice = type === "picked" || target.matches("select, [type=checkbox], [type=file]");
    const form = target.closest("form[data-refreshes]");
    if (isChoice && form instanceof HTMLFormElement) send(form, null);
  });
}
