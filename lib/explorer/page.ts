import { type Content, html, notice } from "./html.js";

export interface Page {
  readonly title: string;
  readonly body: Content;
  /** The HTTP status. */
  readonly status?: number;
  /** Whether the browser fetches it again every few seconds. */
  readonly isLive?: boolean;
}

export type Answer = Page | { readonly redirect: string };

const SECTIONS = {
  "/": "Network",
  "/blocks": "Blocks",
  "/namespaces": "Namespaces",
  "/backups": "Backups",
  "/healing": "Healing",
  "/certificates": "Certificates",
};

export function notFound(title: string, advice: Content): Page {
  return { title, status: 404, body: notice("plain", advice) };
}

export function documentOf(network: string, url: URL, { title, body, isLive }: Page): string {
  const section = `/${url.pathname.split("/")[1]}`;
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
<input name="q" type="search" required autocomplete="off" spellcheck="false" aria-label="Block number, transaction id or key" placeholder="Block, transaction or key  ( / )" value="${url.searchParams.get("q")}">
<button>Search</button>
</form>
</header>
<div id="lost" class="notice bad" role="alert" hidden>The explorer has stopped answering, so this page is out of date.</div>
<main id="main" tabindex="-1" data-live="${String(isLive === true)}"><h1>${title}</h1>${body}</main>
</body>
</html>`.markup;
}
