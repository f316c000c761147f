import { existsSync } from "node:fs";
import { join } from "node:path";
import type { NodeHandle } from "../../model/locations.js";
import { batchChainName, nodeName, shardOf } from "../../model/node-names.js";
import { SIGNING_KEY_FILE } from "../../node-config/paths.js";
import { copyTree } from "../../os/file-trees.js";
import { writePrivateFile } from "../../os/files.js";
import { readBlockFiles, scanBlockFiles, type StoredBlock } from "../../protocol/block-files.js";
import { LevelDbWriter } from "../../protocol/leveldb.js";
import { headerOfDecision, readDecision, type Sign } from "../../protocol/messages/consensus.js";
import { encodeBlock } from "../../protocol/stored-block.js";
import { FIRST_WAL_FILE, walFileWith } from "../../protocol/write-ahead-log.js";
import { expected } from "../../util/errors.js";
import { signerFrom } from "../consenters.js";
import { batchIn, writeBatches } from "./batches.js";

// Every ordering node gets the files that it would have if it had been stopped right after the point's decision.

export interface Chains {
  /** Folders of block files that end at the point. */
  readonly ledger: string;
  readonly decisions: string;
  readonly lastDecision: number;
  readonly channelId: string;
}

export interface Places {
  /** The folder that becomes a node's store. */
  readonly storeOf: (node: string) => string;
  /** A file of a node's `config` folder. */
  readonly installedFile: (node: string, path: string) => Buffer | undefined;
  /** For what several nodes share. */
  readonly scratch: string;
}

const DIGEST_KEY = Buffer.of(0);
const NO_EPOCH = Buffer.alloc(8);

/** Consenters keep the digest of each ordered batch, so as not to order it twice. Gives the last config block. */
function writeDigests(ledger: string, folder: string): StoredBlock {
  const database = new LevelDbWriter(folder);
  let config: StoredBlock | undefined;
  for (const block of readBlockFiles(ledger)) {
    if (batchIn(block)) database.put(Buffer.concat([DIGEST_KEY, block.header.dataHash]), NO_EPOCH);
    else config = block;
  }
  return expected(config, "the genesis block");
}

/** Routers and batchers follow the decisions from the last that they have seen, under the last config. */
function writeFollowerFiles(store: string, decision: Buffer, config: StoredBlock): void {
  writePrivateFile(join(store, "wal", FIRST_WAL_FILE), walFileWith(headerOfDecision(decision)));
  const name = `block-${config.header.number}.config.pb.bin`;
  writePrivateFile(join(store, "config.pb.bin", name), encodeBlock(config));
}

/** The key of a party that has left, or whose host did not answer, is not there. Only a batcher that lags asks for the signature. */
function signerOf(batcher: string, { installedFile }: Places): Sign {
  const path = `msp/${SIGNING_KEY_FILE}`;
  const key = installedFile(batcher, path);
  return key ? signerFrom({ [path]: key }) : () => Buffer.alloc(0);
}

/** Writes the stores of those among the nodes that order. */
export function writeOrderingData(
  nodes: readonly Pick<NodeHandle, "name" | "role">[],
  chains: Chains,
  places: Places,
): void {
  const { storeOf, scratch } = places;
  const { ledger, decisions, lastDecision, channelId } = chains;
  const [last] = scanBlockFiles(decisions, { from: lastDecision });
  const decision = expected(last?.entries[0], "the point's decision");
  const digests = join(scratch, "digests");
  const config = writeDigests(ledger, digests);

  const batchesOf = (shard: number) => join(scratch, `shard-${shard}`);
  writeBatches(ledger, readDecision(decision), ({ shard, primary }) => ({
    folder: join(batchesOf(shard), batchChainName(shard, primary, channelId)),
    sign: signerOf(nodeName(primary, "batcher", shard), places),
  }));

  for (const node of nodes) {
    const store = storeOf(node.name);
    if (node.role === "router" || node.role === "batcher") writeFollowerFiles(store, decision, config);
    if (node.role === "batcher" && existsSync(batchesOf(shardOf(node)))) {
      copyTree(batchesOf(shardOf(node)), join(store, "chains"));
    }
    if (node.role === "assembler") copyTree(join(ledger, ".."), join(store, "chains"));
    if (node.role === "consenter") {
      copyTree(join(decisions, ".."), join(store, "chains"));
      copyTree(digests, join(store, "batchDB"));
    }
  }
}
