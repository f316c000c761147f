import { integer, Tag } from "../../protocol/messages/der.js";
import type { Access, NamespaceAccess, Version } from "../../protocol/messages/transaction.js";

// The same bytes as the client's `endorsedBytes`, for any version that the wire can carry and without a buffer for
// each part. They are written from the end, so that the length of a sequence is known when its head is reached.

let memory = Buffer.allocUnsafeSlow(4096);
let used = 0;

/** Gives where the next bytes go. */
function reserve(length: number): number {
  if (used + length > memory.length) memory = Buffer.concat([Buffer.allocUnsafe(memory.length + length), memory]);
  used += length;
  return memory.length - used;
}

function byte(value: number): void {
  const at = reserve(1);
  memory[at] = value;
}

function raw(bytes: Uint8Array): void {
  const at = reserve(bytes.length);
  memory.set(bytes, at);
}

/** Closes an element around all that was written since `used` was `mark`. */
function head(tag: number, mark: number): void {
  const length = used - mark;
  if (length >= 0x80) for (let rest = length; rest > 0; rest >>>= 8) byte(rest & 0xff);
  byte(length < 0x80 ? length : 0x80 | (used - mark - length));
  byte(tag);
}

function octets(bytes: Uint8Array): void {
  raw(bytes);
  head(Tag.octets, used - bytes.length);
}

function text(value: string): void {
  const mark = used;
  const at = reserve(Buffer.byteLength(value));
  memory.write(value, at);
  head(Tag.utf8, mark);
}

function version(value: Version): void {
  if (typeof value !== "number" || value >= 0x80) return raw(integer(value));
  byte(value);
  head(Tag.integer, used - 1);
}

function accesses(list: readonly Access[], withValues: boolean): void {
  const listMark = used;
  for (let index = list.length - 1; index >= 0; index--) {
    const access = list[index]!;
    const mark = used;
    // The committer writes "no version" as -1, so it leaves a version of -1 out too.
    if (access.version !== undefined && access.version !== -1n) version(access.version);
    if (withValues) octets(access.value);
    octets(access.key);
    head(Tag.sequence, mark);
  }
  head(Tag.sequence, listMark);
}

/** What a namespace's endorsers had to sign. */
export function signedBytes(txId: string, namespace: NamespaceAccess, metadata: readonly Buffer[]): Buffer {
  used = 0;
  accesses(namespace.blindWrites, true);
  accesses(namespace.readWrites, true);
  accesses(namespace.reads, false);
  version(namespace.policyVersion);
  text(namespace.name);
  if (metadata.length > 0) {
    const mark = used;
    metadata.toReversed().forEach(octets);
    head(Tag.sequence, mark);
  }
  text(txId);
  head(Tag.sequence, 0);
  const bytes = Buffer.allocUnsafe(used);
  memory.copy(bytes, 0, memory.length - used);
  return bytes;
}
