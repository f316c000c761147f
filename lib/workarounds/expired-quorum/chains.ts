import { rmSync } from "node:fs";
import { join, posix } from "node:path";
import { batchIn } from "../../ledger/stores/batches.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { batchChainName, batchersOf } from "../../model/node-names.js";
import { cutChain, endOfBlockFile, isBlockFile, readBlockFiles, type StoredBlock } from "../../protocol/block-files.js";
import { BlockWriter } from "../../protocol/block-writer.js";
import { type ChainEnds, signedOutlinesIn } from "../../protocol/config-decision.js";
import { outlinesIn } from "../../protocol/stored-block.js";
import { storageOf } from "../../runtimes/nodes.js";
import { expected, FabricXError } from "../../util/errors.js";

// Copies of the decisions and the ledger of a stopped network, in a folder of this machine.

export interface LevelChains {
  /** Folders of block files. */
  readonly ledger: string;
  readonly decisions: string;
  readonly ends: ChainEnds;
  readonly lastConfig: StoredBlock;
}

async function blockFilesOf(node: NodeHandle): Promise<string[]> {
  return (await storageOf(node).list()).filter(isBlockFile);
}

async function copyFile(node: NodeHandle, path: string, target: string): Promise<void> {
  const store = storageOf(node);
  const facts = await store.stat(path);
  if (facts && (await store.fetch(path, facts.size, target, false))) return;
  throw new FabricXError(`${path} of ${node.name} could not be read. Check its disk, and run "up" again.`);
}

async function heightOf(node: NodeHandle, scratch: string): Promise<number> {
  const copy = join(scratch, "last-file");
  // The last file may be empty.
  for (const path of (await blockFilesOf(node)).reverse()) {
    await copyFile(node, path, copy);
    const { tip } = endOfBlockFile(copy);
    rmSync(copy);
    if (tip) return tip.height;
  }
  return 0;
}

/** Of nodes that each keep the same one chain. Gives the copy's folder. */
async function copyLongest({ nodes }: Network, role: "assembler" | "consenter", scratch: string): Promise<string> {
  let longest: { node?: NodeHandle; height: number } = { height: 0 };
  for (const node of nodes.filter((each) => each.role === role)) {
    const height = await heightOf(node, scratch);
    if (height > longest.height) longest = { node, height };
  }
  const { node } = longest;
  if (!node) throw new FabricXError(`No ${role} has any data. Run "fabricx restore" first.`);
  const paths = await blockFilesOf(node);
  for (const path of paths) await copyFile(node, path, join(scratch, role, path));
  return join(scratch, role, posix.dirname(paths[0]!));
}

/** Finds the transactions of blocks that were decided, and that no assembler had yet put together. */
function batchFinder({ nodes, connection }: Network, scratch: string) {
  const copies = new Set<string>();
  return async (outline: StoredBlock): Promise<Buffer[]> => {
    const batch = batchIn(outline);
    if (!batch) return outline.entries;
    const chain = `chains/${batchChainName(batch.shard, batch.primary, connection.channelId)}`;
    for (const node of batchersOf(nodes, batch.shard)) {
      const copy = join(scratch, node.name, chain);
      const paths = copies.has(copy) ? [] : (await blockFilesOf(node)).filter((path) => path.startsWith(`${chain}/`));
      for (const path of paths) await copyFile(node, path, join(scratch, node.name, path));
      copies.add(copy);
      for (const { header, entries } of readBlockFiles(copy)) {
        if (header.dataHash.equals(outline.header.dataHash)) return entries;
      }
    }
    throw new FabricXError(
      `Block ${outline.header.number} was decided, and no batcher has its transactions. Run "fabricx restore" first.`,
    );
  };
}

/** Brings the ledger up to the last decision. */
async function level(network: Network, ledger: string, decisions: string, scratch: string): Promise<LevelChains> {
  const writer = new BlockWriter(ledger);
  const transactionsOf = batchFinder(network, scratch);
  let decision: StoredBlock | undefined;
  let decided: StoredBlock | undefined;
  for (decision of readBlockFiles(decisions)) {
    decided = outlinesIn(decision).at(-1) ?? decided;
    if (!decided || decided.header.number < writer.height) continue;
    for (const outline of signedOutlinesIn(decision).filter(({ header }) => header.number >= writer.height)) {
      if (!writer.isNext(outline)) break;
      writer.append({ ...outline, entries: await transactionsOf(outline) });
    }
  }

  let block: StoredBlock | undefined;
  let lastConfig: StoredBlock | undefined;
  for (block of readBlockFiles(ledger)) if (!batchIn(block)) lastConfig = block;
  const isLevel =
    block && block.header.number === decided?.header.number && block.header.dataHash.equals(decided.header.dataHash);
  if (!block || !decision || !isLevel) {
    throw new FabricXError('The assemblers and the consenters disagree on the ledger. Run "fabricx restore" first.');
  }
  return { ledger, decisions, ends: { decision, block }, lastConfig: expected(lastConfig, "the genesis block") };
}

/** The longest of each chain. */
export async function copyLevelChains(network: Network, scratch: string): Promise<LevelChains> {
  const ledger = await copyLongest(network, "assembler", scratch);
  const decisions = await copyLongest(network, "consenter", scratch);
  return level(network, ledger, decisions, scratch);
}

/** Takes back a last decision that made a config block and no other, unless a committer has that block. */
export async function withoutLastConfig(network: Network, chains: LevelChains, scratch: string): Promise<LevelChains> {
  const { ledger, decisions, ends, lastConfig } = chains;
  const { number } = lastConfig.header;
  const made = outlinesIn(ends.decision);
  if (number === 0 || made.length !== 1 || made[0]!.header.number !== number) return chains;
  for (const sidecar of network.nodes.filter(({ role }) => role === "sidecar")) {
    if ((await heightOf(sidecar, scratch)) > number) return chains;
  }
  cutChain(ledger, number);
  cutChain(decisions, ends.decision.header.number);
  return level(network, ledger, decisions, scratch);
}
