import { createHash } from "node:crypto";
import { sha256 } from "../system/digest.js";
import type { Decoded } from "../wire/codec.js";
import type { BlockHeader } from "../wire/common.js";
import { integer, octets, sequence } from "../wire/der.js";

type Header = Decoded<typeof BlockHeader>;

export function headerBytes({ number, previousHash, dataHash }: Header): Buffer {
  return sequence([integer(number), octets(previousHash), octets(dataHash)]);
}

/** The hash by which the next block refers to this one. */
export function headerHash(header: Header): Buffer {
  return sha256(headerBytes(header));
}

/** Unlike classic Fabric, each entry is hashed with its length before it. */
export function dataHash(entries: readonly Uint8Array[]): Buffer {
  const hash = createHash("sha256");
  const length = Buffer.alloc(4);
  for (const entry of entries) {
    length.writeUInt32BE(entry.length);
    hash.update(length).update(entry);
  }
  return hash.digest();
}
