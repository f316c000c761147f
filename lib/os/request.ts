import * as http from "node:http";
import * as https from "node:https";
import { unlessAborted } from "../util/abort.js";
import { agentFor } from "./proxy.js";

export interface Request {
  readonly method?: "GET" | "POST";
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly signal: AbortSignal;
  /** Called when no connection, no answer or no more of one has come for this long. */
  readonly silence?: { readonly ms: number; readonly onSilence: () => void };
}

/** Goes through the environment's proxy, which `fetch` would not. It follows no redirect. */
export async function sendRequest(url: URL, { method, headers, body, signal, silence }: Request) {
  const agent = await agentFor(url, signal);
  const response = new Promise<http.IncomingMessage>((resolve, reject) => {
    const client = url.protocol === "https:" ? https : http;
    client
      .request(url, { method, headers, agent, signal, timeout: silence?.ms }, resolve)
      .on("timeout", () => silence?.onSilence())
      .on("error", reject)
      .end(body);
  });
  // While a proxy has not answered, the request has no socket whose time-out or end it would hear of.
  const timer = silence && setTimeout(silence.onSilence, silence.ms);
  return unlessAborted(response, signal).finally(() => clearTimeout(timer));
}
