import type { Agent } from "node:http";
import type { AgentOptions } from "node:https";
import { BlockList, isIP } from "node:net";
import { FabricXError } from "../util/errors.js";
import { isLoopback, LOOPBACK } from "./sockets.js";

// The rules are those of Go, so that this library goes the same way as restic, kubectl and Pulumi's plugins.

const VARIABLES = ["HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"].flatMap((name) => [name, name.toLowerCase()]);

const variable = (name: string, env: NodeJS.ProcessEnv) => env[name] || env[name.toLowerCase()] || "";
const withoutBrackets = (host: string) => host.replace(/^\[(.*)\]$/, "$1");
const familyOf = (address: string) => (isIP(address) === 6 ? "ipv6" : "ipv4");

function isInRange(host: string, address: string, bits: number): boolean {
  const range = new BlockList();
  if (!isIP(host) || !isIP(address) || bits > (isIP(address) === 6 ? 128 : 32)) return false;
  range.addSubnet(address, bits, familyOf(address));
  return range.check(host, familyOf(host));
}

/** An entry of NO_PROXY is `*`, a range, or an address or a domain with or without a port. */
function exempts(entry: string, host: string, port: string): boolean {
  if (entry === "*") return true;
  const [, address, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (address) return isInRange(host, address, Number(bits));
  const [, name = entry, onlyPort = port] = isIP(entry) ? [] : (/^(.+):(\d+)$/.exec(entry) ?? []);
  const domain = withoutBrackets(name).replace(/^\*\./, ".");
  if (onlyPort !== port) return false;
  return domain.startsWith(".") ? host.endsWith(domain) : host === domain || host.endsWith(`.${domain}`);
}

/** The proxy that the environment names for this address. Loopback has none. */
export function proxyFor({ protocol, hostname, port }: URL, env = process.env): string | undefined {
  const host = withoutBrackets(hostname);
  const isSecure = protocol === "https:";
  const entries = variable("NO_PROXY", env)
    .toLowerCase()
    .split(/[,\s]+/)
    .filter(Boolean);
  const isExempt = entries.some((entry) => exempts(entry, host, port || (isSecure ? "443" : "80")));
  if (isLoopback(host) || host === "::1" || isExempt) return undefined;
  return variable(isSecure ? "HTTPS_PROXY" : "HTTP_PROXY", env) || undefined;
}

export function parseProxy(proxy: string): URL {
  const address = proxy.includes("://") ? proxy : `http://${proxy}`;
  if (URL.canParse(address) && /^https?:$/.test(new URL(address).protocol)) return new URL(address);
  // The address is not shown, since it may hold a password.
  throw new FabricXError("The proxy is not an http:// or https:// address. Give one, or list this host in NO_PROXY.");
}

/** Reaches `target` through a proxy. The TLS options are for the target, and not for the proxy. */
export async function agentThrough(
  proxy: string,
  target: URL,
  options: AgentOptions & { signal?: AbortSignal },
): Promise<Agent> {
  const { keepAlive, maxSockets, signal, ...tls } = options;
  const address = parseProxy(proxy);
  if (target.protocol !== "https:") return new (await import("http-proxy-agent")).HttpProxyAgent(address, { signal });
  const agent = new (await import("https-proxy-agent")).HttpsProxyAgent(address, { keepAlive, maxSockets, signal });
  Object.assign(agent.options, tls);
  return agent;
}

/** `undefined` when the environment names no proxy for it. */
export async function agentFor(target: URL, signal: AbortSignal): Promise<Agent | undefined> {
  const proxy = proxyFor(target);
  return proxy === undefined ? undefined : agentThrough(proxy, target, { signal });
}

/** For a process that gets no secret: the proxy's variables, but for any that holds a login. */
export function proxyVariables(env = process.env): Record<string, string> {
  return Object.fromEntries(
    VARIABLES.flatMap((name) => (env[name]?.includes("@") === false ? [[name, env[name]]] : [])),
  );
}

/** Pulumi's SDK would reach its own engine through the proxy. Only gRPC reads this variable. */
export function keepGrpcOnLoopback(env = process.env): void {
  const exempt = env.no_grpc_proxy || env.no_proxy;
  env.no_grpc_proxy = [LOOPBACK, "localhost", ...(exempt ? [exempt] : [])].join(",");
}
