// The server writes every page. This keeps it fresh, says how old it is, and gives the search box its key.

const REFRESH_MS = 2000;
/** A server that is frozen accepts a request and never answers. */
const PULSE_TIMEOUT_MS = 8000;
const PAGE_TIMEOUT_MS = 30_000;
/** After this long, nothing is shown in green. */
const OLD_MS = 30_000;

const main = document.querySelector("main");
const readAt = new WeakMap();
let isLost = false;

function noteAges(root) {
  for (const each of root.querySelectorAll("[data-age]")) readAt.set(each, Date.now() - Number(each.dataset.age));
}

function wordsFor(milliseconds) {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 120) return `${seconds} s ago`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min ago` : `${Math.round(seconds / 3600)} h ago`;
}

function showAges() {
  const ageIn = (selector) => Date.now() - (readAt.get(document.querySelector(`${selector} [data-age]`)) ?? Date.now());
  for (const each of document.querySelectorAll("[data-age]"))
    each.textContent = wordsFor(Date.now() - readAt.get(each));
  const isOld = ageIn("#health-age") > OLD_MS || (main.dataset.live === "true" && ageIn("#page-age") > OLD_MS);
  document.querySelector("#lost").hidden = !isLost;
  document.querySelector("#old").hidden = isLost || !isOld;
  document.body.classList.toggle("stale", isLost || isOld);
}

function copyAttributes(shown, fresh) {
  // The reader opens and closes details.
  const names = new Set([...shown.getAttributeNames(), ...fresh.getAttributeNames()].filter((name) => name !== "open"));
  for (const name of names) {
    const value = fresh.getAttribute(name);
    if (value === null) shown.removeAttribute(name);
    else if (value !== shown.getAttribute(name)) shown.setAttribute(name, value);
  }
}

/** Changes only what differs, so that the selection, the focus, a form's entries and each table's scrolling stay. */
function patch(shown, fresh) {
  if (shown.nodeName !== fresh.nodeName) return shown.replaceWith(fresh);
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.data !== fresh.data) shown.data = fresh.data;
    return;
  }
  if (readAt.has(fresh)) readAt.set(shown, readAt.get(fresh));
  copyAttributes(shown, fresh);
  const old = [...shown.childNodes];
  const wanted = [...fresh.childNodes];
  // Notices come and go at the top, so what is the same at the end is paired from there.
  const isPair = (a, b) => a && b && a.nodeName === b.nodeName && a.className === b.className;
  while (isPair(old.at(-1), wanted.at(-1))) patch(old.pop(), wanted.pop());
  const end = old.length > 0 ? old.at(-1).nextSibling : shown.firstChild;
  wanted.forEach((child, index) => (old[index] ? patch(old[index], child) : shown.insertBefore(child, end)));
  for (const child of old.slice(wanted.length)) child.remove();
}

async function fetchPart(url, selector, timeoutMs) {
  const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  noteAges(fresh);
  return fresh.querySelector(selector);
}

async function refreshPulse() {
  const fresh = await fetchPart("/pulse", "#pulse", PULSE_TIMEOUT_MS);
  // That page says what is wrong by itself.
  if (location.pathname === "/") fresh.querySelector(".notice")?.remove();
  patch(document.querySelector("#pulse"), fresh);
  isLost = false;
}

async function refreshPage() {
  if (main.dataset.live !== "true") return;
  const fresh = await fetchPart(location.href, "main", PAGE_TIMEOUT_MS);
  const { href } = main.contains(document.activeElement) ? document.activeElement : {};
  document.title = fresh.ownerDocument.title;
  patch(main, fresh);
  // In a list that grows, the link that had the focus is now further down.
  if (href && document.activeElement.href !== href) {
    [...main.querySelectorAll("a")].find((each) => each.href === href)?.focus({ preventScroll: true });
  }
}

function repeat(refresh, onFailure) {
  setTimeout(async () => {
    if (!document.hidden) await refresh().catch(onFailure);
    showAges();
    repeat(refresh, onFailure);
  }, REFRESH_MS);
}

noteAges(document);
showAges();
setInterval(showAges, 1000);
document.addEventListener("visibilitychange", showAges);
repeat(refreshPulse, () => (isLost = true));
// Its age shows when only the page fails.
repeat(refreshPage, () => {});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  document.querySelector("[name=q]").select();
});
