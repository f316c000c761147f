import { readConfigBlock } from "../../../channel/config-block.js";
import { innerLinks } from "../../../ledger/consenters.js";
import { EnvelopeSigner } from "../../../ledger/envelope.js";
import { NodeConnection } from "../../../ledger/node-connection.js";
import type { Endpoint } from "../../../model/connection.js";
import type { Network } from "../../../model/network.js";
import type { StoredBlock } from "../../../protocol/block-files.js";
import { readDecision } from "../../../protocol/messages/consensus.js";
import { encodeBlock, outlinesIn } from "../../../protocol/stored-block.js";
import { digestOf } from "../../../util/digest.js";
import { KnownSignatures } from "../../../verify/chain/block-signatures.js";
import { ChannelConfig } from "../../../verify/policies/channel-config.js";
import type { Entry, Position } from "../entries.js";
import { BlockSource } from "./block-source.js";
import { hashOf, ServedChain } from "./chain.js";
import { checkBlock, checkDecision } from "./checks.js";

/** How the channel stood at one decision. */
export interface ChannelState {
  readonly membership: string;
  readonly configBlock: number;
  readonly height: number;
}

/** Turns the next decision into an entry, or keeps it for the next when it makes no block. */
export type EntryMaker = (decision: StoredBlock, signal: AbortSignal) => Promise<Omit<Entry, "time"> | undefined>;

/** What a shipper needs of Arma, or of the development orderer. */
export interface Ordering {
  /** The decisions. The development orderer makes none, so each block stands for its own. */
  readonly chain: ServedChain;
  /** The position just before the last entry. */
  recentPosition(): Promise<Position>;
  stateAt(decision: number): Promise<ChannelState>;
  entryMaker(from: Position): Promise<EntryMaker>;
  /** Why an entry has been waited for in vain. */
  problem?(): string | undefined;
  close(): void;
}

const linksTo = (endpoints: readonly Endpoint[], { connection }: Network) =>
  endpoints.map((endpoint) => new NodeConnection(endpoint, connection.identity.tls));

/** Nodes made for one config can run on any other that has the same parties, addresses and certificates. */
function membershipOf(configBlock: StoredBlock): string {
  const { nodes, organisations } = readConfigBlock(encodeBlock(configBlock)).spec;
  const authorities = organisations.map(({ mspId, caCert, tlsCaCert }) => digestOf([mspId, caCert, tlsCaCert]));
  return digestOf([nodes, authorities.sort()]).slice(0, 16);
}

class Arma implements Ordering {
  readonly chain: ServedChain;
  readonly #ledger: ServedChain;
  readonly #blocks: BlockSource;

  constructor(network: Network) {
    const { channelId, identity, assemblers } = network.connection;
    const consenters = innerLinks(
      network,
      network.nodes.filter(({ role }) => role === "consenter"),
    );
    const parties = network.manifest.parties.length;
    this.chain = new ServedChain(consenters, new EnvelopeSigner(`consensus-${channelId}`, identity), parties);
    this.#ledger = new ServedChain(linksTo(assemblers, network), new EnvelopeSigner(channelId, identity), parties);
    this.#blocks = new BlockSource(this.#ledger);
  }

  async #lastWithBlocks(upTo: number): Promise<StoredBlock> {
    for (let number = upTo; ; number--) {
      const decision = await this.chain.block(number);
      if (outlinesIn(decision).length > 0) return decision;
    }
  }

  async #configBlockAt(decision: StoredBlock): Promise<StoredBlock> {
    return outlinesIn(await this.chain.block(readDecision(decision.entries[0]!).lastConfig)).at(-1)!;
  }

  async recentPosition(): Promise<Position> {
    const last = await this.#lastWithBlocks(await this.chain.newest());
    const { number, previousHash } = last.header;
    if (number === 0) return { height: 1, decision: 0, hash: hashOf(last) };
    return { height: outlinesIn(last)[0]!.header.number, decision: number - 1, hash: previousHash.toString("hex") };
  }

  async stateAt(number: number): Promise<ChannelState> {
    const decision = await this.#lastWithBlocks(number);
    const config = await this.#configBlockAt(decision);
    const height = outlinesIn(decision).at(-1)!.header.number + 1;
    return { membership: membershipOf(config), configBlock: config.header.number, height };
  }

  async entryMaker(from: Position): Promise<EntryMaker> {
    const known = new KnownSignatures();
    const adopt = (block: StoredBlock) => ({
      config: new ChannelConfig(block.entries[0]!),
      membership: membershipOf(block),
    });
    let channel = adopt(await this.#configBlockAt(await this.chain.block(from.decision)));
    let withoutBlocks: StoredBlock[] = [];
    return async (decision, signal) => {
      const { config } = channel;
      await checkDecision(decision, config, known);
      const blocks: StoredBlock[] = [];
      for (const outline of outlinesIn(decision)) {
        const check = (block: StoredBlock) => checkBlock(block, outline, config, known);
        blocks.push(await this.#blocks.get(outline.header.number, check, signal));
      }
      const decisions = [...withoutBlocks, decision];
      withoutBlocks = blocks.length === 0 ? decisions : [];
      if (blocks.length === 0) return undefined;
      if (readDecision(decision.entries[0]!).lastConfig === decision.header.number) channel = adopt(blocks.at(-1)!);
      return { membership: channel.membership, decisions, blocks };
    };
  }

  problem(): string | undefined {
    return this.#blocks.problem;
  }

  close(): void {
    this.#blocks.close();
    this.chain.close();
    this.#ledger.close();
  }
}

/** Its chain comes back from a sidecar's ledger, so that is what is shipped. Its channel never changes. */
function devOrderer(network: Network): Ordering {
  const { channelId, identity, committers } = network.connection;
  const sidecars = linksTo(
    committers.map(({ sidecar }) => sidecar),
    network,
  );
  const chain = new ServedChain(sidecars, new EnvelopeSigner(channelId, identity), 1, "sidecar");
  const membership = "dev";
  return {
    chain,
    async recentPosition() {
      const number = Math.max(0, (await chain.newest()) - 1);
      return { height: number + 1, decision: number, hash: hashOf(await chain.block(number)) };
    },
    stateAt: (number) => Promise.resolve({ membership, configBlock: 0, height: number + 1 }),
    entryMaker: () => Promise.resolve((block) => Promise.resolve({ membership, decisions: [], blocks: [block] })),
    close: () => chain.close(),
  };
}

export const orderingOf = (network: Network): Ordering =>
  network.manifest.ordering === "arma" ? new Arma(network) : devOrderer(network);
