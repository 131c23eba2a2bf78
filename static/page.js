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
 * An element and those that it lies in, up to the body.
 * @param {Element} element
 * @returns {Element[]}
 */
function lineOf(element) {
  return element.tagName === "BODY" || !element.parentElement ? [element] : [element, ...lineOf(element.parentElement)];
}

/**
 * Replaces all that surrounds an element with what surrounds its twin on another page. The element itself is not moved,
 * since a browser would forget which part of a date is being typed.
 * @param {Element} kept
 * @param {Element} twin
 * @returns {boolean} false if the two do not stand in the same kind of place
 */
function replaceAround(kept, twin) {
  const [ours, theirs] = [lineOf(kept), lineOf(twin)];
  const shape = (/** @type {Element[]} */ line) => line.map(({ tagName }) => tagName).join();
  if (shape(ours) !== shape(theirs)) return false;

  for (const [depth, parent] of ours.slice(1).entries()) {
    const [child, theirChild, theirParent] = [ours[depth], theirs[depth], theirs[depth + 1]];
    for (const node of [...parent.childNodes]) if (node !== child) node.remove();

    const nodes = [...theirParent.childNodes];
    child.before(...nodes.slice(0, nodes.indexOf(/** @type {ChildNode} */ (theirChild))));
    child.after(...nodes.slice(nodes.indexOf(/** @type {ChildNode} */ (theirChild)) + 1));
    for (const name of parent.getAttributeNames()) if (!theirParent.hasAttribute(name)) parent.removeAttribute(name);
    for (const { name, value } of theirParent.attributes) parent.setAttribute(name, value);
  }
  return true;
}

/**
 * @param {Document} page
 * @param {string} address
 * @param {"replace" | "push"} entry in the browser's history
 * @param {[Element, Element]} [kept] an element that someone is typing in, and the one of `page` that it stands for
 */
export function showInPlace(page, address, entry, kept) {
  if (entry === "push") history.pushState(null, "", address);
  else history.replaceState(history.state, "", address);
  shownAddress = location.pathname + location.search;

  document.title = page.title;
  if (!kept || !replaceAround(...kept)) {
    kept?.[1].replaceWith(kept[0]);
    document.body.replaceWith(page.body);
  }
  for (const prepare of preparations) prepare();
}

addEventListener("popstate", () => {
  if (location.pathname + location.search !== shownAddress) location.reload();
});
