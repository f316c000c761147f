import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { filesUnder } from "../../os/file-trees.js";
import { BlockFileError, scanBlockFiles } from "../../protocol/block-files.js";
import { dataHash, headerHash } from "../../protocol/hashes.js";
import { firstBadWalRecord, isWalFile } from "../../protocol/write-ahead-log.js";
import { holdsBlocks } from "../chains.js";
import { PATHS } from "../contents.js";
import { type Chain, chainsOf, type InspectedNode, type Subject } from "./subject.js";

// Batches and decisions are chained by hashes as the ledger's blocks are, so each node's can be checked alone.

async function chainProblem({ name, folder, soundUpTo }: Chain): Promise<string | undefined> {
  let previous: Buffer = Buffer.from(soundUpTo?.hash ?? "", "hex");
  try {
    for (const { header, entries, digest } of scanBlockFiles(folder, { from: soundUpTo?.height, hashOnly: true })) {
      const where = `block ${header.number} of chains/${name}`;
      if (!header.previousHash.equals(previous)) return `${where} does not follow the one before`;
      if (!header.dataHash.equals(digest?.dataHash ?? dataHash(entries))) return `${where} does not match its hash`;
      previous = headerHash(header);
      // A long chain must not keep the run from renewing its lease.
      await setImmediate();
    }
  } catch (error) {
    if (!(error instanceof BlockFileError)) throw error;
    // A node that had only just begun a new block file leaves it empty.
    if (!error.isTorn) return `chains/${name}/${error.message}`;
  }
  return undefined;
}

function logProblem(store: string): string | undefined {
  for (const path of filesUnder(store).filter(isWalFile)) {
    const offset = firstBadWalRecord(readFileSync(join(store, path)));
    if (offset !== undefined) return `${path} has a wrong checksum at byte ${offset}`;
  }
  return undefined;
}

/** The first thing wrong with a node's batches, decisions or write-ahead log. */
export async function ownFilesProblem(subject: Subject, node: InspectedNode): Promise<string | undefined> {
  if (holdsBlocks(node.role)) return undefined;
  for (const chain of chainsOf(subject, node)) {
    const problem = await chainProblem(chain);
    if (problem) return problem;
  }
  return logProblem(join(subject.folder, PATHS.store(node.name)));
}
