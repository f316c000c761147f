// The server writes every page. This keeps a live one fresh, and gives the search box its key.

const REFRESH_MS = 2000;
const FOCUSABLE = "a, [tabindex], summary, input, select, button";

const main = document.querySelector("main");

/** Keeps the reader's place: the focus, and how far each table is scrolled. */
function show(fresh) {
  const focused = main.contains(document.activeElement) ? document.activeElement : undefined;
  const position = [...main.querySelectorAll(FOCUSABLE)].indexOf(focused);
  const scrolled = [...main.querySelectorAll(".scroll")].map((table) => table.scrollLeft);
  main.replaceChildren(...fresh.childNodes);
  main.dataset.live = fresh.dataset.live;
  main.querySelectorAll(".scroll").forEach((table, index) => (table.scrollLeft = scrolled[index] ?? 0));
  const all = [...main.querySelectorAll(FOCUSABLE)];
  const same = focused?.href && all.find((each) => each.href === focused.href);
  (same || all[position])?.focus({ preventScroll: true });
}

async function refresh() {
  const isReading = document.hidden || !getSelection().isCollapsed;
  try {
    if (!isReading) {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(30_000) });
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
      if (fresh.innerHTML !== main.innerHTML) show(fresh);
      document.querySelector("#lost").hidden = true;
    }
  } catch {
    document.querySelector("#lost").hidden = false;
  }
  if (main.dataset.live === "true") setTimeout(refresh, REFRESH_MS);
}

if (main.dataset.live === "true") setTimeout(refresh, REFRESH_MS);

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  document.querySelector("[name=q]").select();
});
