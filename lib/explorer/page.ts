import type { Sighting } from "./health-watch.js";
import { type Content, html, notice } from "./html.js";
import { ageOf, faultNotice, pulseOf } from "./pulse.js";

export interface Page {
  readonly title: string;
  readonly body: Content;
  /** The HTTP status. */
  readonly status?: number;
  /** Whether the browser fetches it again every few seconds. */
  readonly isLive?: boolean;
  /** When its facts were read. */
  readonly asOf?: number;
}

export type Answer = Page | { readonly redirect: string };

const SECTIONS = {
  "/": "Network",
  "/blocks": "Blocks",
  "/transactions": "Transactions",
  "/namespaces": "Namespaces",
  "/proposals": "Proposals",
  "/backups": "Backups",
  "/healing": "Healing",
  "/certificates": "Certificates",
};

const PARENTS: Readonly<Record<string, string>> = {
  "/tx": "/transactions",
  "/keys": "/namespaces",
  "/key": "/namespaces",
};

export function notFound(title: string, advice: Content): Page {
  return { title, status: 404, body: notice("plain", advice) };
}

/** A page that is not live fetches only this again. */
export function healthStrip(seen: Sighting | Error | undefined, isNetworkPage = false) {
  return html`<div id="pulse">${pulseOf(seen)}${!isNetworkPage && faultNotice(seen)}</div>`;
}

export function documentOf(network: string, url: URL, page: Page, seen?: Sighting | Error): string {
  const { title, body, isLive, asOf = Date.now() } = page;
  const first = `/${url.pathname.split("/")[1]}`;
  const section = PARENTS[first] ?? first;
  const links = Object.entries(SECTIONS).map(
    ([path, name]) => html`<a href="${path}" aria-current="${path === section ? "page" : "false"}">${name}</a>`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · ${network} · Fabric-X</title>
<link rel="icon" href="/assets/icon.svg">
<link rel="stylesheet" href="/assets/style.css">
<script src="/assets/live.js" defer></script>
</head>
<body>
<a class="skip" href="#main">Skip to the content</a>
<header>
<a class="brand" href="/">Fabric-X <strong>${network}</strong></a>
<nav aria-label="Sections">${links}</nav>
<form action="/search" role="search">
<input name="q" type="search" required autocomplete="off" spellcheck="false" aria-label="Block, transaction, namespace or key" placeholder="Block, transaction, namespace or key  ( / )" value="${url.searchParams.get("q")}">
<button>Search</button>
</form>
</header>
<div id="lost" class="notice bad" role="alert" hidden>The explorer has stopped answering, so this page is out of date.</div>
<div id="old" class="notice warn" role="alert" hidden>The nodes were last asked a while ago, so their state may have changed.</div>
${healthStrip(seen, section === "/")}
<main id="main" tabindex="-1" data-live="${String(isLive === true)}"><div class="heading"><h1>${title}</h1><span id="page-age" class="quiet">Read ${ageOf(asOf)}.</span></div>${body}</main>
</body>
</html>`.markup;
}
