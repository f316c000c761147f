import { existsSync } from "node:fs";
import { type ChannelConfig, partyIdsOf, readConfigBlock } from "../channel/config-block.js";
import { deliverBlock, lastConfigNumber } from "../ledger/deliver.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { NodeConnection } from "../ledger/node-connection.js";
import { configBlockPath, genesisPath, latestConfigBlock, readManifest } from "../manifest/store.js";
import { loadInTransition } from "../manifest/transition.js";
import type { Network } from "../model/network.js";
import { writeIfChanged } from "../os/files.js";
import { dataHash, headerHash } from "../protocol/hashes.js";
import { Block } from "../protocol/messages/common.js";
import { witnessesNeeded } from "../protocol/quorum.js";
import { successfulResults } from "../util/wait.js";

const ANSWER_TIMEOUT_MS = 5000;

interface ReportedConfig {
  readonly partyId: number;
  readonly number: number;
  readonly hash: string;
  readonly block: Buffer;
}

async function askForConfig(
  link: NodeConnection,
  signer: EnvelopeSigner,
  known: ChannelConfig,
): Promise<ReportedConfig> {
  const number = lastConfigNumber(await deliverBlock(link, signer, "newest", ANSWER_TIMEOUT_MS));
  const block =
    number === known.number ? Block.decode(known.block) : await deliverBlock(link, signer, number, ANSWER_TIMEOUT_MS);
  const { header, data } = block;
  if (!header?.dataHash.equals(dataHash(data?.entries ?? [])))
    throw new Error("its config block does not match its hash");
  const bytes = number === known.number ? known.block : Block.encode(block);
  return { partyId: link.endpoint.partyId, number, hash: headerHash(header).toString("hex"), block: bytes };
}

/**
 * The channel's config now, or `undefined` when too few parties say. The admins sign whatever is computed from it, so
 * more parties must agree on it than may be faulty.
 */
export async function fetchConfig({
  folder,
  connection,
}: Pick<Network, "folder" | "connection">): Promise<ChannelConfig | undefined> {
  const known = readConfigBlock(latestConfigBlock(folder));
  const needed = witnessesNeeded(partyIdsOf(known.spec).length);
  const signer = new EnvelopeSigner(connection.channelId, connection.identity);
  const links = connection.assemblers.map((endpoint) => new NodeConnection(endpoint, connection.identity.tls));
  const all = await successfulResults(
    links.map((link) => askForConfig(link, signer, known).finally(() => link.close())),
  );
  const witnessesOf = ({ hash }: ReportedConfig) =>
    new Set(all.filter((each) => each.hash === hash).map(({ partyId }) => partyId)).size;
  const [agreed] = all.filter((each) => witnessesOf(each) >= needed).sort((a, b) => b.number - a.number);
  if (!agreed || agreed.number <= known.number) return agreed && known;
  writeIfChanged(configBlockPath(folder), agreed.block);
  return readConfigBlock(agreed.block);
}

const answering = new Map<string, Promise<boolean>>();

/** For checks and diffs: the network is asked once in a run, and what the run changes is added. */
export async function observedConfig(folder: string): Promise<ChannelConfig | undefined> {
  if (!readManifest(folder) || !existsSync(genesisPath(folder))) return undefined;
  if (!answering.has(folder)) answering.set(folder, fetchConfig(loadInTransition(folder)).then(Boolean));
  return (await answering.get(folder)) ? readConfigBlock(latestConfigBlock(folder)) : undefined;
}
