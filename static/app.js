// Small comforts on every page. Forms and links work without them.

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

function switchTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
  document.cookie = `latticegate_theme=${root.dataset.theme}; path=/; max-age=31536000; samesite=lax`;
}

/** @param {HTMLInputElement} input */
async function suggest(input) {
  const typed = input.value;
  const response = await fetch(`${input.dataset.suggest}&search=${encodeURIComponent(typed)}`).catch(() => null);
  /** @type {string[]} */
  const names = response?.ok ? await response.json().catch(() => []) : [];
  if (input.value !== typed) return;
  if (!input.list) {
    const list = Object.assign(document.createElement("datalist"), { id: `suggestions-${input.name}` });
    input.after(list);
    input.setAttribute("list", list.id);
  }
  input.list?.replaceChildren(...names.map((name) => new Option(name, name)));
}

/**
 * A page that is loaded anew forgets its chosen files, so an upload's steps replace the content in place.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 */
async function upload(form, button) {
  form.ariaBusy = "true";
  try {
    const response = await fetch(form.getAttribute("action") ?? "", {
      method: "POST",
      body: new FormData(form, button),
    });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!page.querySelector("main")) throw new Error(response.statusText);
    for (const input of form.querySelectorAll("input[type=file]")) page.getElementById(input.id)?.replaceWith(input);
    if (response.redirected) history.replaceState(null, "", response.url);
    document.title = page.title;
    document.body.replaceWith(page.body);
    scrollTo(0, 0);
    document.querySelector("main")?.focus();
  } catch {
    const notice = Object.assign(document.createElement("div"), { className: "notice bad", role: "alert" });
    notice.textContent = "The upload did not get through. If the file has changed since you chose it, choose it again.";
    form.prepend(notice);
    form.ariaBusy = "false";
  }
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element)) return;
  if (target.closest("[data-theme-switch]")) switchTheme();
  if (target instanceof HTMLElement && target.matches("[data-copy]")) copy(target);
  if (target instanceof HTMLInputElement && target.matches("[data-tick-all]")) {
    for (const box of target.form?.querySelectorAll("input[name=selected]") ?? [])
      Object.assign(box, { checked: target.checked });
  }
});

for (const type of ["input", "focusin"]) {
  document.addEventListener(type, ({ target }) => {
    if (target instanceof HTMLInputElement && target.dataset.suggest) suggest(target);
  });
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || form.enctype !== "multipart/form-data") return;
  event.preventDefault();
  if (form.ariaBusy !== "true") upload(form, event.submitter);
});

/** @type {HTMLElement | null} */ (document.querySelector("[aria-invalid=true]"))?.focus();
