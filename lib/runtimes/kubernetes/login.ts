import { readFileSync } from "node:fs";
import type { Agent } from "node:http";
import * as https from "node:https";
import { runProgram } from "../../os/child-process.js";
import { agentThrough } from "../../os/proxy.js";
import { printable } from "../../util/text.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";
import type { Access, CredentialPlugin } from "./kubeconfig.js";

const PLUGIN_TIMEOUT_MS = 60_000;
/** A backup asks for hundreds of objects at once. */
const MAX_CONNECTIONS = 32;
const RENEW_EARLY_MS = 30_000;

interface Issued {
  readonly token?: string;
  readonly clientCertificateData?: string;
  readonly clientKeyData?: string;
  readonly expirationTimestamp?: string;
}

/** What one request needs to be let in. */
export interface Login {
  readonly agent: Agent;
  readonly headers: Readonly<Record<string, string>>;
  readonly renewAt: number;
}

async function runPlugin({ apiVersion, command, args, env }: CredentialPlugin): Promise<Issued> {
  const request = JSON.stringify({ apiVersion, kind: "ExecCredential", spec: { interactive: false } });
  const more = Object.fromEntries((env ?? []).map(({ name, value }) => [name, value]));
  const variables = { ...process.env, ...more, KUBERNETES_EXEC_INFO: request };
  const failure = (cause: string) => {
    const problem = `the kubeconfig's login program ${printable(command)} failed (${printable(cause)})`;
    return new RuntimeUnreachableError(problem, "Install it, or log in again");
  };
  const options = { env: variables, timeoutMs: PLUGIN_TIMEOUT_MS, sharesGroup: true };
  const { code, stdout, stderr } = await runProgram([command, ...(args ?? [])], options).catch(() => {
    throw failure("it could not be run");
  });
  if (code !== 0) throw failure(stderr.trim().split("\n").at(-1) || `exit code ${code}`);
  try {
    return { ...(JSON.parse(stdout) as { status: Issued }).status };
  } catch {
    throw failure("it printed no credentials");
  }
}

export async function logIn({ server, proxy, tls, token, tokenFile, plugin }: Access): Promise<Login> {
  const issued = plugin ? await runPlugin(plugin) : {};
  const bearer = issued.token ?? (tokenFile ? readFileSync(tokenFile, "utf8").trim() : token);
  const cert = issued.clientCertificateData ?? tls.cert;
  const key = issued.clientKeyData ?? tls.key;
  const expiry = issued.expirationTimestamp ? Date.parse(issued.expirationTimestamp) - RENEW_EARLY_MS : Infinity;
  const options = { ...tls, cert, key, keepAlive: true, maxSockets: MAX_CONNECTIONS };
  return {
    agent: proxy === undefined ? new https.Agent(options) : await agentThrough(proxy, new URL(server), options),
    headers: bearer ? { authorization: `Bearer ${bearer}` } : {},
    renewAt: tokenFile ? Date.now() + RENEW_EARLY_MS : expiry,
  };
}
