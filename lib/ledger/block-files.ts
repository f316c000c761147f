import { readFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/light.js";
import { listIfPresent } from "../system/files.js";
import type { Decoded } from "../wire/codec.js";
import type { BlockHeader } from "../wire/common.js";

/** A block as a node stores it, without its metadata. */
export interface StoredBlock {
  readonly header: Decoded<typeof BlockHeader>;
  readonly entries: Buffer[];
}

function decodeStoredBlock(record: Uint8Array): StoredBlock {
  const reader = protobuf.Reader.create(record);
  const bytes = () => reader.bytes() as Buffer;
  const header = { number: reader.uint32(), dataHash: bytes(), previousHash: bytes() };
  return { header, entries: Array.from({ length: reader.uint32() }, bytes) };
}

/** The blocks in a channel's folder of block files, up to a torn last write. */
export function* readBlockFiles(folder: string): Generator<StoredBlock> {
  for (const name of listIfPresent(folder).filter((each) => /^blockfile_\d+$/.test(each))) {
    const reader = protobuf.Reader.create(readFileSync(join(folder, name)));
    while (reader.pos < reader.len) {
      let record: Uint8Array;
      try {
        record = reader.bytes();
      } catch {
        return;
      }
      yield decodeStoredBlock(record);
    }
  }
}
