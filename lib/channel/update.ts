import { createPrivateKey, randomBytes } from "node:crypto";
import { signBytes } from "../pki/ecdsa.js";
import type { Identity } from "../pki/types.js";
import { type ConfigGroup, ConfigUpdate, ConfigUpdateEnvelope, Group } from "../protocol/messages/channel-config.js";
import type { Partially } from "../protocol/messages/codec.js";
import * as wire from "../protocol/messages/common.js";
import { digestOf } from "../util/digest.js";
import { expected } from "../util/errors.js";
import type { ChannelConfig } from "./config-block.js";
import { channelGroup, SNAPSHOT_POLICIES } from "./config-tree.js";
import type { ChannelSpec } from "./types.js";

// An update lists what it read and what it writes. An entry that is written has its version raised by one, and so has
// a group that gains or loses an entry. Such a group must name all that it keeps.

type Part = Partially<ConfigGroup>;
interface Difference<Entry> {
  readonly read?: Entry;
  readonly write: Entry;
}

function compareEntries<Entry extends { version: number }>(
  before: Record<string, Entry>,
  after: Record<string, Entry>,
  compare: (old: Entry, next: Entry) => Difference<Partially<Entry>> | undefined,
) {
  const [read, write, kept] = [{}, {}, {}] as [
    Record<string, unknown>,
    Record<string, unknown>,
    Record<string, unknown>,
  ];
  for (const [name, next] of Object.entries(after)) {
    const old = Object.hasOwn(before, name) ? before[name] : undefined;
    const difference = old ? compare(old, next) : { read: undefined, write: next };
    if (difference?.read) read[name] = difference.read;
    if (difference) write[name] = difference.write;
    else kept[name] = { version: old?.version };
  }
  return {
    read,
    write,
    kept,
    hasOtherNames: digestOf(Object.keys(before).sort()) !== digestOf(Object.keys(after).sort()),
  };
}

function compareLeaves<Entry extends { version: number }>(old: Entry, next: Entry) {
  const isSame = digestOf({ ...old, version: 0 }) === digestOf(next);
  return isSame ? undefined : { write: { ...next, version: old.version + 1 } as unknown as Partially<Entry> };
}

function compareGroups(old: ConfigGroup, next: ConfigGroup): Difference<Part> | undefined {
  const kinds = Object.entries({
    groups: compareEntries(old.groups, next.groups, compareGroups),
    values: compareEntries(old.values, next.values, compareLeaves),
    policies: compareEntries(old.policies, next.policies, compareLeaves),
  });
  const isRewritten = old.modPolicy !== next.modPolicy || kinds.some(([, { hasOtherNames }]) => hasOtherNames);
  if (!isRewritten && kinds.every(([, { write }]) => Object.keys(write).length === 0)) return undefined;
  const side = (name: "read" | "write"): Part =>
    Object.fromEntries(kinds.map(([kind, entries]) => [kind, { ...entries[name], ...(isRewritten && entries.kept) }]));
  const rewritten = isRewritten && { version: old.version + 1, modPolicy: next.modPolicy };
  return {
    read: { ...side("read"), version: old.version },
    write: { ...side("write"), version: old.version, ...rewritten },
  };
}

/** No argument governs the snapshot policies, so a channel keeps those that it has, and gains none. */
function wantedTree(current: ConfigGroup, spec: ChannelSpec): ConfigGroup {
  const wanted = Group.decode(Group.encode(channelGroup(spec)));
  const { policies } = expected(wanted.groups.Application, "the Application group");
  for (const name of SNAPSHOT_POLICIES) {
    const existing = current.groups.Application?.policies[name];
    if (existing) policies[name] = { ...existing, version: 0 };
    else delete policies[name];
  }
  return wanted;
}

/** The update that makes the channel this, or `undefined` when it already is. */
export function updateTo({ tree }: Pick<ChannelConfig, "tree">, spec: ChannelSpec): Buffer | undefined {
  const difference = compareGroups(tree, wantedTree(tree, spec));
  return (
    difference &&
    ConfigUpdate.encode({ channelId: spec.channelId, readSet: difference.read, writeSet: difference.write })
  );
}

/** The data of a config transaction. Signatures that the channel does not need, or know, do no harm. */
export function approvedBy(admins: readonly Identity[], update: Buffer): Buffer {
  const signatures = admins.map(({ mspId, signing }) => {
    const creator = wire.Identity.encode({ mspId, certificate: Buffer.from(signing.cert) });
    const signatureHeader = wire.SignatureHeader.encode({ creator, nonce: randomBytes(24) });
    return {
      signatureHeader,
      signature: signBytes(createPrivateKey(signing.key), Buffer.concat([signatureHeader, update])),
    };
  });
  return ConfigUpdateEnvelope.encode({ update, signatures });
}
