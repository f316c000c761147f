import { X509Certificate } from "node:crypto";
import { commonNameOf } from "../pki/certificates.js";
import { headerHash } from "../protocol/hashes.js";
import type { Decoded } from "../protocol/messages/codec.js";
import * as wire from "../protocol/messages/common.js";
import { type Access, openBody, openEnvelope, type TransactionBody } from "../protocol/messages/transaction.js";
import { type Receipt, type Status, statusName } from "./status.js";

export interface TransactionNamespace {
  readonly namespace: string;
  readonly policyVersion: number;
  /** `null` means that the key had to be absent. */
  readonly reads: readonly { readonly key: Buffer; readonly version: number | null }[];
  /** A blind write has no `version`. */
  readonly writes: readonly { readonly key: Buffer; readonly value: Buffer; readonly version?: number | null }[];
  /** The MSP of each signature, or `null` for a threshold key. */
  readonly endorsers: readonly (string | null)[];
}

export interface Transaction extends Receipt {
  readonly type: "transaction" | "config" | "unreadable";
  /** When its creator says it was made, in ISO 8601. */
  readonly time?: string;
  readonly creatorMspId?: string;
  /** The common name in the certificate that signed its envelope. */
  readonly creatorName?: string;
  readonly namespaces: readonly TransactionNamespace[];
}

export interface Block {
  readonly number: number;
  /** Hashes are hex. */
  readonly hash: string;
  readonly previousHash: string;
  readonly dataHash: string;
  readonly transactions: readonly Transaction[];
}

function namespacesOf({ namespaces, endorsements }: TransactionBody): TransactionNamespace[] {
  const versionOf = ({ version }: Access) => (version === undefined ? null : Number(version));
  return namespaces.map(({ name, policyVersion, reads, readWrites, blindWrites }, index) => ({
    namespace: name,
    policyVersion: Number(policyVersion),
    reads: reads.map((read) => ({ key: read.key, version: versionOf(read) })),
    writes: [
      ...readWrites.map((write) => ({ key: write.key, value: write.value, version: versionOf(write) })),
      ...blindWrites.map(({ key, value }) => ({ key, value })),
    ],
    endorsers: endorsements[index]?.map(({ claim }) => claim?.mspId || null) ?? [],
  }));
}

function orElse<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const MAX_KNOWN_NAMES = 1000;
/** Parsing a certificate takes longer than all the rest of a transaction. */
const knownNames = new Map<string, string | undefined>();

export function commonNameIn(certificate: Buffer | undefined): string | undefined {
  if (!certificate) return undefined;
  const pem = certificate.toString("latin1");
  if (!knownNames.has(pem)) {
    if (knownNames.size >= MAX_KNOWN_NAMES) knownNames.clear();
    knownNames.set(
      pem,
      orElse(() => commonNameOf(new X509Certificate(pem).subject)),
    );
  }
  return knownNames.get(pem);
}

/**
 * Anything can be ordered, so each layer of an entry may fail to decode. The id and the writes are read as a committer
 * reads them: an odd encoding could otherwise commit one thing and show another.
 */
function decodeTransaction(entry: Buffer, place: Omit<Receipt, "txId">): Transaction {
  const opened = openEnvelope(entry);
  const body = opened?.type === wire.HeaderType.message ? openBody(opened.data) : undefined;
  const headers = orElse(() => wire.Payload.decode(wire.Envelope.decode(entry).payload).header);
  const header = orElse(() => wire.ChannelHeader.decode(headers!.channelHeader));
  const creator = orElse(() => wire.Identity.decode(wire.SignatureHeader.decode(headers!.signatureHeader).creator));
  const { seconds = NaN, nanos = 0 } = header?.timestamp ?? {};
  return {
    txId: opened?.txId ?? "",
    ...place,
    type: opened?.type === wire.HeaderType.config ? "config" : body ? "transaction" : "unreadable",
    time: orElse(() => new Date(seconds * 1000 + nanos / 1_000_000).toISOString()),
    creatorMspId: creator?.mspId || undefined,
    creatorName: commonNameIn(creator?.certificate),
    namespaces: body ? namespacesOf(body) : [],
  };
}

/** A block as a node sends it. Its transactions are still bytes. */
export type RawBlock = Decoded<typeof wire.Block>;

export const entriesOf = ({ data }: RawBlock) => data?.entries ?? [];

export function statusAt({ metadata }: RawBlock, index: number): Status {
  return statusName(metadata?.entries[wire.MetadataIndex.statuses]?.[index] ?? 0);
}

export function transactionAt(block: RawBlock, index: number): Transaction | undefined {
  const entry = entriesOf(block)[index];
  return (
    entry && decodeTransaction(entry, { status: statusAt(block, index), blockNumber: block.header?.number ?? 0, index })
  );
}

export function decodeHeader({ header }: RawBlock): Omit<Block, "transactions"> {
  const { number, previousHash, dataHash } = header ?? wire.BlockHeader.decode(Buffer.alloc(0));
  return {
    number,
    hash: headerHash({ number, previousHash, dataHash }).toString("hex"),
    previousHash: previousHash.toString("hex"),
    dataHash: dataHash.toString("hex"),
  };
}

export function decodeBlock(block: RawBlock): Block {
  return { ...decodeHeader(block), transactions: entriesOf(block).map((_, index) => transactionAt(block, index)!) };
}

/** The identity that signed an entry's envelope, which the routers have checked. */
export function creatorOf(entry: Buffer): Decoded<typeof wire.Identity> | undefined {
  return orElse(() => {
    const { header } = wire.Payload.decode(wire.Envelope.decode(entry).payload);
    return wire.Identity.decode(wire.SignatureHeader.decode(header!.signatureHeader).creator);
  });
}
