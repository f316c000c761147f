import { closeSync, fstatSync, openSync, readFileSync, readSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { listIfPresent } from "../os/files.js";
import { sha256 } from "../util/digest.js";
import { FabricXError } from "../util/errors.js";
import { headerHash } from "./hashes.js";
import type { Decoded } from "./messages/codec.js";
import type { BlockHeader } from "./messages/common.js";

// A node appends each block to `blockfile_NNNNNN` as one record: its length, then the number, data hash and
// previous hash, then the entries and the metadata as counted lists. Every length and count is a varint.

/** Above what the nodes' gRPC limit of 100 MB lets through. With the next two, it bounds a reader's memory. */
export const MAX_BLOCK_BYTES = 128 * 1024 * 1024;
const MAX_ENTRIES = 2 ** 20;
const MAX_METADATA = 64;
const HASH_BYTES = 32;
/** Enough for a record's length, header and count of entries. */
const PROBE_BYTES = 128;
/** How much longer an entry's length can be in the data hash than in the file. */
const GROWTH_BYTES = 3;

export interface StoredBlock {
  readonly header: Decoded<typeof BlockHeader>;
  readonly entries: Buffer[];
  readonly metadata: Buffer[];
  /** Stands in for entries that were only hashed. */
  readonly digest?: { readonly dataHash: Buffer; readonly count: number; readonly bytes: number };
}

/** Block files that cannot be read any further. */
export class BlockFileError extends Error {
  override name = "BlockFileError";

  constructor(
    message: string,
    /** The block that should have come next. */
    readonly block: number,
    /** The files end inside a write, as after a crash, and all before it is in order. */
    readonly isTorn = false,
  ) {
    super(message);
  }
}

class CutShort extends Error {}
class NotABlock extends Error {}

class RecordReader {
  constructor(
    private readonly source: Buffer,
    public position = 0,
  ) {}

  number(max: number): number {
    for (let value = 0, scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.source[this.position++];
      if (byte === undefined) throw new CutShort();
      value += (byte & 0x7f) * scale;
      if (value > max) break;
      if (byte < 0x80) return value;
    }
    throw new NotABlock();
  }

  /** Steps over a run of bytes, and gives its start. */
  skip(max: number): number {
    const length = this.number(max);
    this.position += length;
    if (this.position > this.source.length) throw new CutShort();
    return this.position - length;
  }

  bytes(max: number): Buffer {
    return this.source.subarray(this.skip(max), this.position);
  }

  list(maxItems: number, maxBytes: number): Buffer[] {
    const items: Buffer[] = [];
    for (let left = this.number(maxItems); left > 0; left--) items.push(this.bytes(maxBytes));
    return items;
  }

  header(): StoredBlock["header"] {
    const number = this.number(Number.MAX_SAFE_INTEGER);
    const dataHash = Buffer.from(this.bytes(HASH_BYTES));
    if (dataHash.length !== HASH_BYTES) throw new NotABlock();
    return { number, dataHash, previousHash: Buffer.from(this.bytes(HASH_BYTES)) };
  }

  /** Moves the entries into the room before them, in the form that is hashed. It makes no object for any of them. */
  digest(maxBytes: number): StoredBlock["digest"] {
    const { source } = this;
    const count = this.number(MAX_ENTRIES);
    let bytes = 0;
    for (let left = count; left > 0; left--) {
      const start = this.skip(maxBytes);
      bytes = source.writeUInt32BE(this.position - start, bytes);
      source.copyWithin(bytes, start, this.position);
      bytes += this.position - start;
    }
    return { dataHash: sha256(source.subarray(0, bytes)), count, bytes };
  }

  block(maxBytes: number, hashOnly: boolean): StoredBlock {
    const header = this.header();
    const digest = hashOnly ? this.digest(maxBytes) : undefined;
    const entries = hashOnly ? [] : this.list(MAX_ENTRIES, maxBytes);
    return { header, entries, digest, metadata: this.list(MAX_METADATA, maxBytes).map((each) => Buffer.from(each)) };
  }
}

export interface ScanOptions {
  /** Earlier blocks are stepped over without being read. */
  readonly from?: number;
  /** Gives a digest in place of the entries, which is faster. A lone entry is kept, since it may be a config. */
  readonly hashOnly?: boolean;
}

/** Fills the memory from `start` to its end. */
function fill(memory: Buffer, start: number, file: number, offset: number): Buffer {
  for (let filled = start; filled < memory.length;) {
    const count = readSync(file, memory, filled, memory.length - filled, offset + filled - start);
    if (count === 0) throw new CutShort();
    filled += count;
  }
  return memory;
}

class Scanner {
  #next: number;
  #memory = Buffer.alloc(0);

  constructor(
    private readonly options: ScanOptions,
    firstBlock = 0,
  ) {
    this.#next = firstBlock;
  }

  fail(message: string, isTorn = false): BlockFileError {
    return new BlockFileError(message, this.#next, isTorn);
  }

  *blocksIn(path: string, name: string, isLast: boolean): Generator<StoredBlock> {
    // Opening a pipe would wait for ever.
    if (!statSync(path).isFile()) throw this.fail(`${name} is not a regular file`);
    const file = openSync(path, "r");
    try {
      const { size } = fstatSync(file);
      if (size === 0) throw this.fail(`${name} is empty`, isLast && this.#next > 0);
      for (let offset = 0; offset < size; this.#next++) {
        const where = `${name} at byte ${offset}`;
        try {
          const { block, end } = this.#record(file, offset, size, where);
          offset = end;
          if (block) yield block;
        } catch (error) {
          if (!(error instanceof CutShort || error instanceof NotABlock)) throw error;
          const isCut = error instanceof CutShort || (this.#next > 0 && this.#isBlank(file, offset, size));
          throw isCut ? this.fail(`${where} ends inside a block`, isLast) : this.fail(`${where} is not a block`);
        }
      }
    } finally {
      closeSync(file);
    }
  }

  #record(file: number, offset: number, size: number, where: string): { block?: StoredBlock; end: number } {
    const probe = new RecordReader(fill(Buffer.allocUnsafe(Math.min(PROBE_BYTES, size - offset)), 0, file, offset));
    const length = probe.number(Infinity);
    if (length > MAX_BLOCK_BYTES) throw this.fail(`${where} claims a block of ${length} bytes, which no node writes`);
    if (length <= HASH_BYTES) throw new NotABlock();
    const start = offset + probe.position;
    const end = start + length;
    const { number } = probe.header();
    if (number !== this.#next) throw this.fail(`${where} holds block ${number} where block ${this.#next} belongs`);
    if (end <= size && number < (this.options.from ?? 0)) return { end };

    const count = probe.number(MAX_ENTRIES);
    const hashOnly = this.options.hashOnly === true && count > 1;
    const room = hashOnly ? GROWTH_BYTES * count : 0;
    const memory = this.#memoryFor(room + Math.min(end, size) - start, hashOnly);
    const reader = new RecordReader(fill(memory, room, file, start), room);
    let block: StoredBlock;
    try {
      block = reader.block(length, hashOnly);
    } catch (error) {
      // A torn write is the start of a good record, so only a record that the file's end cuts may run out.
      throw error instanceof CutShort && end <= size ? new NotABlock() : error;
    }
    const used = reader.position - room;
    if (used !== length) throw this.fail(`${where} claims ${length} bytes for a block of ${used}`);
    return { block, end };
  }

  /** After a power cut, some file systems show an unfinished write as zeros. */
  #isBlank(file: number, offset: number, size: number): boolean {
    if (size - offset > MAX_BLOCK_BYTES) return false;
    const rest = fill(Buffer.allocUnsafe(size - offset), 0, file, offset);
    return rest[0] === 0 && rest.subarray(1).equals(rest.subarray(0, -1));
  }

  #memoryFor(length: number, isShared: boolean): Buffer {
    if (!isShared) return Buffer.allocUnsafe(length);
    if (this.#memory.length < length) this.#memory = Buffer.allocUnsafeSlow(Math.ceil(length * 1.25));
    return this.#memory.subarray(0, length);
  }
}

export function blockFileName(index: number): string {
  return `blockfile_${String(index).padStart(6, "0")}`;
}

export function isBlockFile(path: string): boolean {
  return /(^|\/)blockfile_\d{6,}$/.test(path);
}

/** The blocks in a channel's folder, one at a time. Throws a `BlockFileError` where the files stop making sense. */
export function* scanBlockFiles(folder: string, options: ScanOptions = {}): Generator<StoredBlock> {
  const present = new Set(listIfPresent(folder).filter(isBlockFile));
  const scanner = new Scanner(options);
  for (let index = 0; index < present.size; index++) {
    const name = blockFileName(index);
    if (!present.has(name)) throw scanner.fail(`${name} is missing`);
    yield* scanner.blocksIn(join(folder, name), name, index === present.size - 1);
  }
}

/** The blocks in a channel's folder of block files, up to a torn last write. */
export function* readBlockFiles(folder: string): Generator<StoredBlock> {
  try {
    yield* scanBlockFiles(folder);
  } catch (error) {
    // A node that has not had its first block has one empty file.
    if (!(error instanceof BlockFileError && (error.isTorn || error.block === 0))) throw error;
  }
}

/** The end of a chain. */
export interface Tip {
  /** The number of blocks. */
  readonly height: number;
  /** The header hash of the last block, in hex. */
  readonly hash: string;
}

/** Where the whole blocks of one file end, and the last of them. What follows is a write under way. */
export function endOfBlockFile(path: string): { wholeBytes: number; tip?: Tip } {
  const content = readFileSync(path);
  const reader = new RecordReader(content);
  let wholeBytes = 0;
  let last: Buffer | undefined;
  try {
    while (reader.position < content.length) {
      last = reader.bytes(Infinity);
      wholeBytes = reader.position;
    }
  } catch {
    // The rest is shorter than its length says.
  }
  if (!last?.length) return { wholeBytes };
  try {
    const header = new RecordReader(last).header();
    return { wholeBytes, tip: { height: header.number + 1, hash: headerHash(header).toString("hex") } };
  } catch {
    throw new FabricXError(`${path} is damaged: its last record is not a block.`);
  }
}

function firstBlockIn(path: string): number {
  const file = openSync(path, "r");
  try {
    const probe = new RecordReader(fill(Buffer.alloc(Math.min(PROBE_BYTES, fstatSync(file).size)), 0, file, 0));
    probe.number(Infinity);
    return probe.number(Number.MAX_SAFE_INTEGER);
  } catch {
    // The scan that follows says what is wrong.
    return 0;
  } finally {
    closeSync(file);
  }
}

/** Whether one file is a series of records, perhaps with the start of one more, or is something else. */
export function shapeOfBlockFile(path: string): "whole" | "torn" | "damaged" {
  if (statSync(path).size === 0) return "whole";
  try {
    // No block is asked for, so this steps over all that are whole.
    new Scanner({ from: Infinity }, firstBlockIn(path)).blocksIn(path, path, true).next();
    return "whole";
  } catch (error) {
    if (!(error instanceof BlockFileError)) throw error;
    return error.isTorn ? "torn" : "damaged";
  }
}

/** Drops the blocks from `height` on, of a chain that no node has open and that has no index. */
export function cutChain(folder: string, height: number): void {
  for (const name of listIfPresent(folder).filter(isBlockFile).reverse()) {
    const path = join(folder, name);
    const first = statSync(path).size === 0 ? Infinity : firstBlockIn(path);
    if (first >= height) {
      rmSync(path);
      continue;
    }
    const content = readFileSync(path);
    const reader = new RecordReader(content);
    for (let number = first; number < height && reader.position < content.length; number++) reader.skip(Infinity);
    return truncateSync(path, reader.position);
  }
}
