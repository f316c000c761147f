import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { listIfPresent } from "../system/files.js";
import type { Decoded } from "../wire/codec.js";
import type { BlockHeader } from "../wire/common.js";

// A node appends each block to `blockfile_NNNNNN` as one record: its length, then the number, data hash and
// previous hash, then the entries and the metadata as counted lists. Every length and count is a varint.

/** Above what the nodes' gRPC limit of 100 MB lets through. With the next two, it bounds a reader's memory. */
export const MAX_BLOCK_BYTES = 128 * 1024 * 1024;
const MAX_ENTRIES = 2 ** 20;
const MAX_METADATA = 64;
const HASH_BYTES = 32;
/** Enough for a record's length and header. */
const PROBE_BYTES = 96;

export interface StoredBlock {
  readonly header: Decoded<typeof BlockHeader>;
  readonly entries: Buffer[];
  readonly metadata: Buffer[];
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
  position = 0;

  constructor(private readonly source: Buffer) {}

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

  bytes(max: number): Buffer {
    const length = this.number(max);
    const start = this.position;
    this.position += length;
    if (this.position > this.source.length) throw new CutShort();
    return this.source.subarray(start, this.position);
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

  block(maxBytes: number): StoredBlock {
    const header = this.header();
    const entries = this.list(MAX_ENTRIES, maxBytes);
    return { header, entries, metadata: this.list(MAX_METADATA, maxBytes).map((each) => Buffer.from(each)) };
  }
}

export interface ScanOptions {
  /** Earlier blocks are stepped over without being read. */
  readonly from?: number;
  /** Faster, but a block's entries are overwritten when the next block is read. */
  readonly reuseMemory?: boolean;
}

class Scanner {
  #next = 0;
  #memory = Buffer.alloc(0);

  constructor(private readonly options: ScanOptions) {}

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
    const probe = new RecordReader(this.#read(file, offset, Math.min(PROBE_BYTES, size - offset)));
    const length = probe.number(Infinity);
    if (length > MAX_BLOCK_BYTES) throw this.fail(`${where} claims a block of ${length} bytes, which no node writes`);
    if (length <= HASH_BYTES) throw new NotABlock();
    const start = offset + probe.position;
    const end = start + length;
    const { number } = probe.header();
    if (number !== this.#next) throw this.fail(`${where} holds block ${number} where block ${this.#next} belongs`);
    if (end <= size && number < (this.options.from ?? 0)) return { end };

    const reader = new RecordReader(this.#read(file, start, Math.min(end, size) - start));
    let block: StoredBlock;
    try {
      block = reader.block(length);
    } catch (error) {
      // A torn write is the start of a good record, so only a record that the file's end cuts may run out.
      throw error instanceof CutShort && end <= size ? new NotABlock() : error;
    }
    if (reader.position !== length)
      throw this.fail(`${where} claims ${length} bytes for a block of ${reader.position}`);
    return { block, end };
  }

  /** After a power cut, some file systems show an unfinished write as zeros. */
  #isBlank(file: number, offset: number, size: number): boolean {
    if (size - offset > MAX_BLOCK_BYTES) return false;
    const rest = this.#read(file, offset, size - offset);
    return rest[0] === 0 && rest.subarray(1).equals(rest.subarray(0, -1));
  }

  #read(file: number, offset: number, length: number): Buffer {
    const isReused = this.options.reuseMemory;
    if (isReused && this.#memory.length < length) this.#memory = Buffer.allocUnsafeSlow(Math.ceil(length * 1.25));
    const bytes = isReused ? this.#memory.subarray(0, length) : Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length;) {
      const count = readSync(file, bytes, filled, length - filled, offset + filled);
      if (count === 0) throw new CutShort();
      filled += count;
    }
    return bytes;
  }
}

export function isBlockFile(name: string): boolean {
  return /^blockfile_\d{6,}$/.test(name);
}

/** The blocks in a channel's folder, one at a time. Throws a `BlockFileError` where the files stop making sense. */
export function* scanBlockFiles(folder: string, options: ScanOptions = {}): Generator<StoredBlock> {
  const present = new Set(listIfPresent(folder).filter(isBlockFile));
  const scanner = new Scanner(options);
  for (let index = 0; index < present.size; index++) {
    const name = `blockfile_${String(index).padStart(6, "0")}`;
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
