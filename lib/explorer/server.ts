import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { join } from "node:path";
import type { Network } from "../model/network.js";
import { packageFolder } from "../os/folders.js";
import { isForLoopback, listen } from "../os/http.js";
import { LOOPBACK } from "../os/sockets.js";
import { documentOf, healthStrip } from "./page.js";
import { Site } from "./site.js";

const ASSETS = { "style.css": "text/css", "live.js": "text/javascript", "icon.svg": "image/svg+xml" };

/** A second line of defence: even markup that slipped through could run nothing and reach nobody. */
const HEADERS = {
  "content-security-policy":
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Gives the page's address, and a function that stops serving it. */
export async function serveExplorer(name: string, open: () => Network, wantedPort: number) {
  const assets = new Map(
    Object.entries(ASSETS).map(([file, type]) => [
      `/assets/${file}`,
      { type, content: readFileSync(join(packageFolder, "lib/explorer/assets", file)) },
    ]),
  );
  const site = new Site(open);
  const answer = async (request: IncomingMessage, response: ServerResponse) => {
    const reply = (status: number, type: string, content: string | Buffer, more = {}) =>
      void response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8`, ...more }).end(content);
    if (!isForLoopback(request)) return reply(403, "text/plain", "Ask for this page as 127.0.0.1 or localhost.\n");
    if (request.method !== "GET" && request.method !== "HEAD")
      return reply(405, "text/plain", "It is read-only.\n", { allow: "GET, HEAD" });
    if (!request.url?.startsWith("/")) return reply(400, "text/plain", "Ask for a path.\n");
    const url = new URL(`http://localhost${request.url}`);
    const asset = assets.get(url.pathname);
    if (asset) return reply(200, asset.type, asset.content);
    if (url.pathname === "/pulse") return reply(200, "text/html", healthStrip(site.health.peek()).markup);
    const page = await site.answer(url);
    if ("redirect" in page) return reply(303, "text/plain", "", { location: page.redirect });
    reply(page.status ?? 200, "text/html", documentOf(name, url, page, site.health.peek()));
  };
  const server = createServer((request, response) => void answer(request, response).catch(() => response.destroy()));
  const port = await listen(server, LOOPBACK, wantedPort);
  const close = () => {
    site.close();
    server.close().closeAllConnections();
  };
  return { url: `http://${LOOPBACK}:${port}/`, close };
}
