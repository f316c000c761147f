import type { Decoded } from "../protocol/messages/codec.js";
import type { TxNamespace } from "../protocol/messages/committer.js";
import { integer, octets, sequence, utf8 } from "../protocol/messages/der.js";
import { FabricXError } from "../util/errors.js";
import { quote } from "../util/text.js";

/** Postgres cannot index a key of about 2,700 bytes, and one halts a committer until its table is indexed anew. */
const MAX_WRITTEN_KEY_BYTES = 2048;

/** Text is stored as UTF-8. */
export type Bytes = string | Uint8Array;

/** A key that must still be at this version for the transaction to commit. `null` means that it must not exist. */
export interface Read {
  readonly key: Bytes;
  readonly version: number | null;
}

export interface Write {
  readonly key: Bytes;
  readonly value: Bytes;
  /** The version that is replaced, or `null` to create the key. Left out, the write wins over any version. */
  readonly version?: number | null;
}

/** A transaction's part in one namespace. The committer needs at least one write in each. */
export interface NamespaceChanges {
  readonly namespace: string;
  readonly reads?: readonly Read[];
  readonly writes: readonly Write[];
}

export type WireChanges = Decoded<typeof TxNamespace>;

export function toBuffer(bytes: Bytes, what: string): Buffer {
  if (typeof bytes === "string" || bytes instanceof Uint8Array) return Buffer.from(bytes);
  throw new FabricXError(`The ${what} is ${quote(bytes)}. Give a string or bytes.`);
}

export function toKey(key: Bytes): Buffer {
  const bytes = toBuffer(key, "key");
  if (bytes.length === 0) throw new FabricXError("The key is empty. Give at least one byte.");
  return bytes;
}

function storable(key: Buffer): Buffer {
  if (key.length <= MAX_WRITTEN_KEY_BYTES) return key;
  throw new FabricXError(`The key has ${key.length} bytes. Use at most ${MAX_WRITTEN_KEY_BYTES}, or its hash.`);
}

function toVersion(version: number | null): number | undefined {
  if (version === null) return undefined;
  if (Number.isSafeInteger(version) && version >= 0) return version;
  throw new FabricXError(`The version is ${quote(version)}. Give a whole number from 0, or null for a new key.`);
}

export function toWire({ namespace, reads = [], writes }: NamespaceChanges, policyVersion: number): WireChanges {
  if (writes.length === 0) {
    throw new FabricXError(`The transaction writes nothing in ${quote(namespace)}. Fabric-X needs a write in each.`);
  }
  const seen = new Set<string>();
  const distinctKey = (given: Bytes) => {
    const key = toKey(given);
    if (seen.size === seen.add(key.toString("latin1")).size) {
      throw new FabricXError(`Key ${quote(key.toString())} appears twice. Give a write its version instead of a read.`);
    }
    return key;
  };
  const entry = ({ key, value }: Write) => ({ key: storable(distinctKey(key)), value: toBuffer(value, "value") });
  return {
    name: namespace,
    policyVersion,
    reads: reads.map(({ key, version }) => ({ key: distinctKey(key), version: toVersion(version) })),
    readWrites: writes.flatMap((write) =>
      write.version === undefined ? [] : [{ ...entry(write), version: toVersion(write.version) }],
    ),
    blindWrites: writes.filter((write) => write.version === undefined).map(entry),
  };
}

/** The bytes that a namespace's endorsers sign. */
export function endorsedBytes(txId: string, changes: WireChanges, metadata: readonly Uint8Array[] = []): Buffer {
  const versionOf = (version: number | undefined) => (version === undefined ? [] : [integer(version)]);
  return sequence([
    utf8(txId),
    ...(metadata.length === 0 ? [] : [sequence(metadata.map(octets))]),
    utf8(changes.name),
    integer(changes.policyVersion),
    sequence(changes.reads.map(({ key, version }) => sequence([octets(key), ...versionOf(version)]))),
    sequence(
      changes.readWrites.map(({ key, value, version }) =>
        sequence([octets(key), octets(value), ...versionOf(version)]),
      ),
    ),
    sequence(changes.blindWrites.map(({ key, value }) => sequence([octets(key), octets(value)]))),
  ]);
}
