import type { NamespaceAccess, Version } from "../../protocol/messages/transaction.js";
import { META } from "./form.js";
import { hashOfValue, type WorldState } from "./world-state.js";

/** All that replay needs of one namespace of a transaction. It is small, since many wait for their signatures. */
export interface Footprint {
  readonly name: string;
  readonly policyVersion: Version;
  readonly reads: readonly { readonly digest: string; readonly version: Version | undefined }[];
  readonly writes: readonly { readonly digest: string; readonly valueHash: string }[];
  /** What it writes, when it is in `_meta`. */
  readonly policies?: NamespaceAccess["readWrites"];
}

export function footprintOf(namespace: NamespaceAccess, state: WorldState): Footprint {
  const { name, policyVersion, readWrites } = namespace;
  const reads = namespace.reads.map(({ key, version }) => ({ digest: state.digestOf(name, key), version }));
  const writes = [];
  for (const { key, value, version } of readWrites) {
    const access = { digest: state.digestOf(name, key), version, valueHash: hashOfValue(value) };
    reads.push(access);
    writes.push(access);
  }
  for (const { key, value } of namespace.blindWrites) {
    writes.push({ digest: state.digestOf(name, key), valueHash: hashOfValue(value) });
  }
  return { name, policyVersion, reads, writes, policies: name === META ? readWrites : undefined };
}
