import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { get } from "node:https";
import { text } from "node:stream/consumers";
import type { ManifestNode } from "../model/manifest.js";
import type { Network } from "../model/network.js";
import { Tunnel } from "../runtimes/tunnel.js";
import { innerEndpoint } from "./consenters.js";

const ASK_TIMEOUT_MS = 3000;

function sumOf(metrics: string, series: RegExp): number {
  const lines = metrics.split("\n").filter((line) => series.test(line));
  return lines.reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0);
}

/** The transactions that a router has been sent since it started, less those that it found faulty. */
export function arrivalsIn(metrics: string): number {
  return sumOf(metrics, /^router_requests_completed\b/) - sumOf(metrics, /^router_requests_rejected\{.*code="400"/);
}

/** `undefined` when the router cannot be asked. Only a client of its own organisation is let in. */
export async function arrivalsAt(network: Network, router: ManifestNode): Promise<number | undefined> {
  const { mspId } = network.manifest.parties.find(({ partyId }) => partyId === router.partyId) ?? {};
  const client = [network.connection.identity, ...network.credentials.clients].find((each) => each.mspId === mspId);
  const endpoint = router.metricsPort === undefined ? undefined : innerEndpoint(network, router, router.metricsPort);
  if (!client || !endpoint) return undefined;
  const tunnel = endpoint.tunnel && new Tunnel(endpoint.tunnel);
  const request = get(`https://${endpoint.address}/metrics`, {
    cert: client.tls.cert,
    key: client.tls.key,
    ca: endpoint.tlsRoot,
    servername: endpoint.serverName,
    socketPath: tunnel?.path,
    agent: false,
    signal: AbortSignal.timeout(ASK_TIMEOUT_MS),
  }).on("error", () => {});
  try {
    const [response] = (await once(request, "response")) as [IncomingMessage];
    const metrics = await text(response);
    return response.statusCode === 200 ? arrivalsIn(metrics) : undefined;
  } catch {
    return undefined;
  } finally {
    tunnel?.close();
  }
}
