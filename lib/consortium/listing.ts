import { type ChannelConfig, readConfigBlock } from "../channel/config-block.js";
import { latestConfigBlock } from "../manifest/store.js";
import type { Network } from "../model/network.js";
import { electorateOf, EMPTY_REGISTRY, namespaceStanding, readRegistry, type Registry, usedIds } from "./namespaces.js";
import { CHANNEL_SUFFIX, ChannelProposal } from "./proposals/channel.js";
import { standingOf } from "./proposals/config-update.js";
import { describeAlone, describeChange, describeNamespace } from "./proposals/describe.js";
import { NAMESPACE_SUFFIX, NamespaceProposal } from "./proposals/namespace.js";
import { collectSignatures, type Electorate, type Tally, tally } from "./proposals/proposal.js";
import { readShared, RefusedFile, type SharedFile, sharedNames, type Sources } from "./shared-files.js";

export type AnyProposal = ChannelProposal | NamespaceProposal;

export interface ListedProposal extends Tally {
  readonly id: string;
  readonly file: string;
  /**
   * `complete` has its signatures, and waits for an `up`. `stale` was sent or overtaken, and can never take effect.
   * `ahead` builds on a later state than this machine has seen.
   */
  readonly state: "open" | "complete" | "stale" | "ahead";
  /** What it does, read from the bytes to be signed. */
  readonly changes: readonly string[];
}

const notAProposal = (where: string) => new RefusedFile(where, "it is cut short, or is no proposal");

/** The kind is told by the content, so that the file may have been renamed on its way to an offline machine. */
export function readProposal({ where, bytes }: SharedFile): AnyProposal {
  try {
    if (bytes.subarray(0, 1).toString() === "{") return NamespaceProposal.read(bytes);
    const proposal = new ChannelProposal(bytes);
    describeAlone(proposal);
    return proposal;
  } catch {
    throw notAProposal(where);
  }
}

/** With a config that it fits, the lines say what changes. Else they say what is written. */
export function describeProposal(proposal: AnyProposal, config?: ChannelConfig): string[] {
  if (proposal instanceof NamespaceProposal) return [describeNamespace(proposal)];
  const fits =
    config && proposal.channelId === config.spec.channelId && standingOf(proposal.update, config.tree) === "open";
  try {
    return fits ? describeChange(proposal, config.tree) : describeAlone(proposal);
  } catch {
    return ["WARNING: it leaves a config that this library cannot read", ...describeAlone(proposal)];
  }
}

async function judge(proposal: AnyProposal, network: Network, config: ChannelConfig, registry: Registry) {
  if (proposal instanceof ChannelProposal) {
    return { standing: standingOf(proposal.update, config.tree), electorate: proposal.electorateIn(config.tree) };
  }
  const isUsed = (await usedIds(network, [proposal.write.txId])).length > 0;
  const electorate: Electorate = electorateOf(network);
  return { standing: isUsed ? ("stale" as const) : namespaceStanding(proposal.write, registry), electorate };
}

/** Every proposal of the folder, against the newest config that this machine has. */
export async function listProposals(network: Network, sources: Sources) {
  const proposals: ListedProposal[] = [];
  const refused: RefusedFile[] = [];
  const names = sharedNames(sources).filter((name) => name.endsWith(CHANNEL_SUFFIX) || name.endsWith(NAMESPACE_SUFFIX));
  if (names.length === 0 || !network.manifest.genesisHash) return { proposals, refused };
  const config = readConfigBlock(latestConfigBlock(network.folder));
  const registry = (await readRegistry(network)) ?? EMPTY_REGISTRY;

  const list = async (name: string, file: SharedFile) => {
    const proposal = readProposal(file);
    if (proposal.fileName !== name)
      throw new RefusedFile(file.where, "it was changed: its name is not the hash of what it holds");
    const { standing, electorate } = await judge(proposal, network, config, registry);
    const common = { id: proposal.id, file: file.where, changes: describeProposal(proposal, config) };
    if (standing !== "open") return void proposals.push({ ...common, state: standing, signedBy: [], missing: [] });
    const found = collectSignatures(proposal, electorate, sources);
    const counted = tally(electorate, found.signatures);
    refused.push(...found.refused);
    proposals.push({ ...common, state: counted.missing.length === 0 ? "complete" : "open", ...counted });
  };
  for (const name of names) {
    try {
      for (const file of readShared(sources, name)) await list(name, file);
    } catch (error) {
      refused.push(error instanceof RefusedFile ? error : notAProposal(name));
    }
  }
  return { proposals, refused };
}
