import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { listIfPresent } from "../../os/files.js";
import type { StoredBlock } from "../../protocol/block-files.js";
import { headerHash } from "../../protocol/hashes.js";
import { message } from "../../protocol/messages/codec.js";
import { Block } from "../../protocol/messages/common.js";
import { storedBlockOf, wireBlockOf } from "../../protocol/stored-block.js";
import { sha256 } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";

// All that ordering nodes keep follows from two chains, which are the same at every party: the consenters' decisions
// and the ledger's blocks. An entry is a piece of both that ends with a decision which made blocks. So the end of each
// entry is one instant across all parties, and no node need be paused to find it.
//
// A file is a series of entries: the length in four bytes with the highest first, a SHA-256, and a ShippedEntry.

const LENGTH_BYTES = 4;
const HEAD_BYTES = LENGTH_BYTES + 32;
const FILE_NAME = /^\d{15}\.entries$/;

const ShippedEntry = message("ShippedEntry", {
  time: [1, "uint64"],
  membership: [2, "string"],
  decisions: [3, Block, "repeated"],
  blocks: [4, Block, "repeated"],
});

export interface Entry {
  /** When the shipper learnt of the last decision, in epoch milliseconds. It was made no later. */
  readonly time: number;
  /** A digest of the parties' addresses and certificates from then on. */
  readonly membership: string;
  /** The development orderer makes none. */
  readonly decisions: readonly StoredBlock[];
  /** At least one. */
  readonly blocks: readonly StoredBlock[];
}

/** A place between two entries. */
export interface Position {
  /** The number of the ledger's blocks before it. */
  readonly height: number;
  /** The number of the last decision, or on the development orderer of the last block. */
  readonly decision: number;
  /** Of that one's header, in hex. It tells histories apart. */
  readonly hash: string;
}

export const firstBlockOf = ({ blocks }: Entry) => blocks[0]!.header.number;
export const heightAfter = ({ blocks }: Entry) => blocks.at(-1)!.header.number + 1;

export function positionAfter(entry: Entry): Position {
  const { header } = entry.decisions.at(-1) ?? entry.blocks.at(-1)!;
  return { height: heightAfter(entry), decision: header.number, hash: headerHash(header).toString("hex") };
}

export function encodeEntry({ time, membership, decisions, blocks }: Entry): Buffer {
  const body = ShippedEntry.encode({
    time,
    membership,
    decisions: decisions.map(wireBlockOf),
    blocks: blocks.map(wireBlockOf),
  });
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(body.length);
  return Buffer.concat([length, sha256(body), body]);
}

export const entryFileName = (firstBlock: number) => `${String(firstBlock).padStart(15, "0")}.entries`;

/** The files of a folder, in the order of their blocks. */
export function entryFilesIn(folder: string): { path: string; firstBlock: number }[] {
  return listIfPresent(folder)
    .filter((name) => FILE_NAME.test(name))
    .map((name) => ({ path: `${folder}/${name}`, firstBlock: parseInt(name) }));
}

export class DamagedEntryError extends FabricXError {
  override name = "DamagedEntryError";
}

function readAt(file: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length;) filled += readSync(file, bytes, filled, length - filled, offset + filled);
  return bytes;
}

/** Each with its bytes. A file is copied while it is written, so it may end inside an entry, which is left out. */
export function* readEntries(path: string): Generator<{ entry: Entry; bytes: Buffer }> {
  const file = openSync(path, "r");
  try {
    const { size } = fstatSync(file);
    for (let offset = 0; offset + HEAD_BYTES <= size;) {
      const length = HEAD_BYTES + readAt(file, offset, LENGTH_BYTES).readUInt32BE();
      if (offset + length > size) return;
      const bytes = readAt(file, offset, length);
      const body = bytes.subarray(HEAD_BYTES);
      if (!sha256(body).equals(bytes.subarray(LENGTH_BYTES, HEAD_BYTES))) {
        throw new DamagedEntryError(`${path} does not match its checksum at byte ${offset}`);
      }
      const { decisions, blocks, ...rest } = ShippedEntry.decode(body);
      yield { entry: { ...rest, decisions: decisions.map(storedBlockOf), blocks: blocks.map(storedBlockOf) }, bytes };
      offset += length;
    }
  } finally {
    closeSync(file);
  }
}

/** The entries of a folder that end above `height`. */
export function* entriesIn(folder: string, height = 0): Generator<Entry> {
  const files = entryFilesIn(folder);
  for (const [index, { path }] of files.entries()) {
    if ((files[index + 1]?.firstBlock ?? Infinity) <= height) continue;
    for (const { entry } of readEntries(path)) if (heightAfter(entry) > height) yield entry;
  }
}

export function lastEntryIn(folder: string): Entry | undefined {
  for (const { path } of entryFilesIn(folder).reverse()) {
    let last: Entry | undefined;
    for (const { entry } of readEntries(path)) last = entry;
    if (last) return last;
  }
  return undefined;
}
