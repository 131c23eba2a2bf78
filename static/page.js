// Showing another page in place of this one, which keeps the focus, chosen files and the browser's history clean.

/** @type {(() => void)[]} */
const preparations = [];
let shownAddress = location.pathname + location.search;

/**
 * Runs now, and again for each page that is shown in place.
 * @param {() => void} prepare
 */
export function onEachPage(prepare) {
  preparations.push(prepare);
  prepare();
}

/** @param {string} markup */
export function parsePage(markup) {
  const page = new DOMParser().parseFromString(markup, "text/html");
  if (!page.querySelector("main")) throw new Error("the answer is not a page");
  // A parsed document has no scripts, so it would show what is meant for those without.
  for (const fallback of page.querySelectorAll("noscript")) fallback.remove();
  return page;
}

/**
 * @param {Document} page
 * @param {string} address
 * @param {"replace" | "push"} entry in the browser's history
 */
export function showInPlace(page, address, entry) {
  if (entry === "push") history.pushState(null, "", address);
  else history.replaceState(null, "", address);
  shownAddress = location.pathname + location.search;

  document.title = page.title;
  document.body.replaceWith(page.body);
  for (const prepare of preparations) prepare();
}

addEventListener("popstate", () => {
  if (location.pathname + location.search !== shownAddress) location.reload();
});
