import { createPrivateKey } from "node:crypto";
import type { Endpoint } from "../model/connection.js";
import type { Peer } from "../model/consortium.js";
import type { NodeHandle } from "../model/locations.js";
import { type Network, peersOf } from "../model/network.js";
import { SIGNING_KEY_FILE } from "../node-config/paths.js";
import { EVERY_ADDRESS, hostAndPort, LOOPBACK } from "../os/sockets.js";
import { signBytes } from "../pki/ecdsa.js";
import { Empty } from "../protocol/messages/codec.js";
import { type Decision, readDecision, type Sign } from "../protocol/messages/consensus.js";
import type { InstalledFiles } from "../runtimes/contract/driver.js";
import { runtimeFor } from "../runtimes/registry.js";
import { successfulResults } from "../util/wait.js";
import { deliverBlock } from "./deliver.js";
import { EnvelopeSigner } from "./envelope.js";
import { NodeConnection } from "./node-connection.js";

const ASK_TIMEOUT_MS = 2000;

/** A container or a pod is reached through its runtime, whether or not the port is published. */
export function innerEndpoint({ connection }: Network, node: NodeHandle, port = node.port): Endpoint | undefined {
  const { name, partyId, listenAddress, location } = node;
  const tlsRoot = connection.assemblers.find((each) => each.partyId === partyId)?.tlsRoot;
  if (!tlsRoot) return undefined;
  const address = hostAndPort(listenAddress === EVERY_ADDRESS ? LOOPBACK : listenAddress, port);
  const way = !runtimeFor(location).capabilities.isLocal && { tunnel: { location, port } };
  return { node: name, partyId, address, serverName: "localhost", tlsRoot, ...way };
}

/** To ordering nodes of this stack. */
export function innerLinks(network: Network, nodes: readonly NodeHandle[]): NodeConnection[] {
  const endpoints = nodes.flatMap((node) => innerEndpoint(network, node) ?? []);
  return endpoints.map((endpoint) => new NodeConnection(endpoint, network.connection.identity.tls));
}

/** To those of other stacks of a consortium. */
export function peerLinks({ connection }: Network, peers: readonly Peer[]): NodeConnection[] {
  return peers.map((peer) => new NodeConnection(peer, connection.identity.tls));
}

/** Signs as the node that has these files. */
export function signerFrom(files: InstalledFiles): Sign {
  const key = createPrivateKey(files[`msp/${SIGNING_KEY_FILE}`]!);
  return (bytes) => signBytes(key, bytes);
}

/** Arma's consenters, as a batcher sees them. */
export class Consensus {
  readonly #links: NodeConnection[];
  readonly #signer: EnvelopeSigner;

  constructor(network: Network) {
    const { channelId, identity } = network.connection;
    const consenters = network.nodes.filter(({ role }) => role === "consenter");
    const elsewhere = peersOf(network).filter(({ role }) => role === "consenter");
    this.#links = [...innerLinks(network, consenters), ...peerLinks(network, elsewhere)];
    this.#signer = new EnvelopeSigner(`consensus-${channelId}`, identity);
  }

  get size(): number {
    return this.#links.length;
  }

  /** As each consenter that answers has it, by its name. */
  async byConsenter(number: number | "newest" = "newest"): Promise<Map<string, Decision>> {
    const answers = await successfulResults(
      this.#links.map(async (link) => {
        const { data } = await deliverBlock(link, this.#signer, number, ASK_TIMEOUT_MS);
        return [link.endpoint.node, readDecision(data!.entries[0]!)] as const;
      }),
    );
    return new Map(answers);
  }

  /** The latest first. */
  async decisions(number?: number): Promise<Decision[]> {
    return [...(await this.byConsenter(number)).values()].sort((a, b) => b.number - a.number);
  }

  /** Consenters do not answer these. */
  notify(events: readonly Buffer[]): void {
    for (const link of this.#links) {
      const stream = link.stream("/comm.Consensus/NotifyEvent", Empty);
      for (const event of events) stream.write(event);
    }
  }

  close(): void {
    this.#links.forEach((link) => link.close());
  }
}
