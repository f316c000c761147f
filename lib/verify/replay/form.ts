import { HeaderType } from "../../protocol/messages/common.js";
import { bytesTag, Fields } from "../../protocol/messages/fields.js";
import {
  type NamespaceAccess,
  openBody,
  type OpenedEnvelope,
  openEnvelope,
  type TransactionBody,
} from "../../protocol/messages/transaction.js";
import { ChannelConfig } from "../policies/channel-config.js";
import { readNamespacePolicy } from "../policies/endorsement.js";
import { Msps } from "../policies/msp.js";

export const META = "_meta";
export const CONFIG = "_config";

/** The committer's status codes. */
export const Code = {
  unset: 0,
  committed: 1,
  badSignature: 2,
  conflict: 3,
  duplicateId: 100,
  badEnvelope: 101,
  missingId: 102,
  unsupportedType: 103,
  badPayload: 104,
  noNamespace: 106,
  duplicateNamespace: 107,
  badNamespace: 108,
  blindMetaWrite: 109,
  noWrites: 110,
  emptyKey: 111,
  duplicateKey: 112,
  missingSignature: 113,
  badPolicy: 114,
  badConfig: 115,
} as const;

/** An entry after the checks that need no state. */
export interface FormedEntry {
  /** Empty when it has none, and then it uses up no id. */
  readonly txId: string;
  /** `Code.unset` when it is well formed. */
  readonly fault: number;
  readonly body?: TransactionBody;
  readonly config?: ChannelConfig;
}

const NAMESPACE_NAME = /^[a-z0-9_]{1,60}$/;
const LAST_UPDATE = bytesTag(2);
const NO_MSPS = new Msps([], []);
/** Up to here, comparing every pair of keys is faster than a set. */
const FEW_KEYS = 8;

function keysFault({ reads, readWrites, blindWrites }: NamespaceAccess): number {
  const keys = reads.concat(readWrites, blindWrites).map(({ key }) => key);
  if (keys.some((key) => key.length === 0)) return Code.emptyKey;
  const hasRepeat =
    keys.length > FEW_KEYS
      ? new Set(keys.map((key) => key.toString("latin1"))).size < keys.length
      : keys.some((key, index) =>
          keys.some((other, at) => at < index && other.at(-1) === key.at(-1) && other.equals(key)),
        );
  return hasRepeat ? Code.duplicateKey : Code.unset;
}

function metaFault({ readWrites, blindWrites }: NamespaceAccess): number {
  if (blindWrites.length > 0) return Code.blindMetaWrite;
  for (const { key, value } of readWrites) {
    const name = key.toString("latin1");
    if (name === META || name === CONFIG || !NAMESPACE_NAME.test(name)) return Code.badNamespace;
    if (!readNamespacePolicy(value, NO_MSPS)) return Code.badPolicy;
  }
  return Code.unset;
}

/** The order matters: a transaction with two faults gets the status of the first. */
function bodyFault({ namespaces, endorsements }: TransactionBody): number {
  if (namespaces.length === 0) return Code.noNamespace;
  const isUnsigned = endorsements.some(
    (set) => set.length === 0 || set.some(({ signature }) => signature.length === 0),
  );
  if (isUnsigned || endorsements.length !== namespaces.length) return Code.missingSignature;
  const names = new Set<string>();
  for (const namespace of namespaces) {
    const { name, readWrites, blindWrites } = namespace;
    if (name === CONFIG || !NAMESPACE_NAME.test(name)) return Code.badNamespace;
    if (names.has(name)) return Code.duplicateNamespace;
    names.add(name);
    if (readWrites.length + blindWrites.length === 0) return Code.noWrites;
    const fault = keysFault(namespace) || (name === META ? metaFault(namespace) : Code.unset);
    if (fault) return fault;
  }
  return Code.unset;
}

/** Arma gives a config block no id. A committer that applies it takes the id of the update inside. */
function withIdOfUpdate(envelope: OpenedEnvelope | undefined): OpenedEnvelope | undefined {
  if (envelope?.type !== HeaderType.config) return envelope;
  try {
    const update = new Fields(envelope.data).find(LAST_UPDATE)?.bytes();
    return { ...envelope, txId: (update && openEnvelope(update)?.txId) || envelope.txId };
  } catch {
    return envelope;
  }
}

export function formOf(entry: Buffer, appliesConfigUpdates = false): FormedEntry {
  const envelope = appliesConfigUpdates ? withIdOfUpdate(openEnvelope(entry)) : openEnvelope(entry);
  if (!envelope?.txId) return { txId: "", fault: envelope ? Code.missingId : Code.badEnvelope };
  const { type, txId, data } = envelope;
  if (type === HeaderType.message) {
    const body = openBody(data);
    return { txId, fault: body ? bodyFault(body) : Code.badPayload, body };
  }
  if (type !== HeaderType.config) return { txId, fault: Code.unsupportedType };
  try {
    const config = new ChannelConfig(entry);
    config.lifecyclePolicy();
    return { txId, fault: Code.unset, config };
  } catch {
    return { txId, fault: Code.badConfig };
  }
}
