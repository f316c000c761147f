import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import type * as http from "node:http";
import { pipeline } from "node:stream/promises";
import { codeOf, FabricXError, messageOf } from "../../util/errors.js";
import { sendRequest } from "../request.js";

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface Timeouts {
  /** For a connection, an answer, or the next bytes of one. */
  readonly silenceMs: number;
  /** For a whole file. */
  readonly totalMs: number;
}

export const DOWNLOAD_TIMEOUTS: Timeouts = { silenceMs: 10_000, totalMs: 10 * 60_000 };

async function followRedirects(start: URL, get: (url: URL) => Promise<http.IncomingMessage>) {
  let url = start;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url);
    const { statusCode = 0, headers } = response;
    if (statusCode === 200) return response;
    response.destroy();
    if (!REDIRECTS.includes(statusCode) || !headers.location) throw new Error(`HTTP status ${statusCode}`);
    const next = new URL(headers.location, url);
    if (url.protocol === "https:" && next.protocol !== "https:") throw new Error("it redirects away from HTTPS");
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}

function reasonFor(error: unknown): string {
  if (codeOf(error) === "ECONNRESET") return "the connection was cut";
  // A host whose addresses all fail gives an error with only a code.
  return messageOf(error) || String(codeOf(error));
}

/** Saves a file, and gives its SHA-256 in hex. A failure may leave part of it. */
export async function download(url: string, path: string, { silenceMs, totalMs }: Timeouts): Promise<string> {
  const controller = new AbortController();
  const { signal } = controller;
  const onSilence = () => controller.abort(`nothing came for ${silenceMs / 1000} s`);
  const timer = setTimeout(() => controller.abort(`it took over ${totalMs / 1000} s`), totalMs);
  try {
    const response = await followRedirects(new URL(url), (next) =>
      sendRequest(next, { signal, silence: { ms: silenceMs, onSilence } }),
    );
    const hash = createHash("sha256");
    response.on("data", (bytes: Buffer) => hash.update(bytes));
    await pipeline(response, createWriteStream(path));
    return hash.digest("hex");
  } catch (error) {
    throw new FabricXError(`Could not download ${url}: ${signal.aborted ? String(signal.reason) : reasonFor(error)}.`);
  } finally {
    clearTimeout(timer);
  }
}
