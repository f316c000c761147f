import { bytesTag, Fields, NO_BYTES, numberTag, WireError } from "./fields.js";

// Reads an entry the way that a committer does, down to which of two copies of a field counts.

/** A bigint is a version that no key reaches. */
export type Version = number | bigint;

/** A read, a read-write or a blind write. */
export interface Access {
  key: Buffer;
  value: Buffer;
  version: Version | undefined;
}

export interface NamespaceAccess {
  name: string;
  policyVersion: Version;
  readonly reads: Access[];
  readonly readWrites: Access[];
  readonly blindWrites: Access[];
}

/** Who a signature claims to be from. */
export interface Claim {
  readonly mspId: string;
  readonly certificate?: Buffer;
  readonly certificateId?: string;
}

export interface Endorsement {
  readonly signature: Buffer;
  readonly claim: Claim | undefined;
}

export interface TransactionBody {
  readonly namespaces: NamespaceAccess[];
  readonly endorsements: Endorsement[][];
  readonly metadata: Buffer[];
}

export interface OpenedEnvelope {
  readonly type: number;
  readonly txId: string;
  readonly data: Buffer;
}

const [BYTES_1, BYTES_2, BYTES_3, BYTES_4, BYTES_5] = [1, 2, 3, 4, 5].map(bytesTag) as [number, ...number[]];
const NUMBER_1 = numberTag(1);
const NUMBER_2 = numberTag(2);

function unlessMalformed<T>(read: (bytes: Buffer) => T, bytes: Buffer): T | undefined {
  try {
    return read(bytes);
  } catch (error) {
    if (error instanceof WireError) return undefined;
    throw error;
  }
}

function readEnvelope(entry: Buffer): OpenedEnvelope {
  const payload = new Fields(entry).find(BYTES_1);
  const channelHeader = payload?.message().find(BYTES_1)?.message().find(BYTES_1);
  return {
    data: payload?.message().find(bytesTag(2))?.bytes() ?? NO_BYTES,
    type: channelHeader?.message().find(NUMBER_1)?.int32() ?? 0,
    txId: channelHeader?.message().find(bytesTag(5))?.text() ?? "",
  };
}

export function openEnvelope(entry: Buffer): OpenedEnvelope | undefined {
  return unlessMalformed(readEnvelope, entry);
}

function readAccess(fields: Fields, versionTag: number | undefined, valueTag: number | undefined): Access {
  const access: Access = { key: NO_BYTES, value: NO_BYTES, version: undefined };
  while (fields.next()) {
    if (fields.tag === BYTES_1) access.key = fields.bytes();
    else if (fields.tag === versionTag) access.version = fields.int64();
    else if (fields.tag === valueTag) access.value = fields.bytes();
  }
  return access;
}

function readNamespace(fields: Fields): NamespaceAccess {
  const namespace: NamespaceAccess = { name: "", policyVersion: 0, reads: [], readWrites: [], blindWrites: [] };
  while (fields.next()) {
    if (fields.tag === BYTES_1) namespace.name = fields.text();
    else if (fields.tag === NUMBER_2) namespace.policyVersion = fields.int64();
    else if (fields.tag === BYTES_3) namespace.reads.push(readAccess(fields.message(), NUMBER_2, undefined));
    else if (fields.tag === BYTES_4) namespace.readWrites.push(readAccess(fields.message(), NUMBER_2, BYTES_3));
    else if (fields.tag === BYTES_5) namespace.blindWrites.push(readAccess(fields.message(), undefined, BYTES_2));
  }
  return namespace;
}

function readClaim(fields: Fields, earlier: Claim = { mspId: "" }): Claim {
  let claim = earlier;
  while (fields.next()) {
    if (fields.tag === BYTES_1) claim = { ...claim, mspId: fields.text() };
    else if (fields.tag === BYTES_2) claim = { mspId: claim.mspId, certificate: fields.bytes() };
    else if (fields.tag === BYTES_3) claim = { mspId: claim.mspId, certificateId: fields.text() };
  }
  return claim;
}

function readEndorsements(list: Fields): Endorsement[] {
  const endorsements: Endorsement[] = [];
  while (list.next()) {
    if (list.tag !== BYTES_1) continue;
    let signature = NO_BYTES;
    let claim: Claim | undefined;
    for (const fields = list.message(); fields.next();) {
      if (fields.tag === BYTES_1) signature = fields.bytes();
      else if (fields.tag === BYTES_2) claim = readClaim(fields.message(), claim);
    }
    endorsements.push({ signature, claim });
  }
  return endorsements;
}

function readBody(data: Buffer): TransactionBody {
  const body: TransactionBody = { namespaces: [], endorsements: [], metadata: [] };
  for (const fields = new Fields(data); fields.next();) {
    if (fields.tag === BYTES_1) body.namespaces.push(readNamespace(fields.message()));
    else if (fields.tag === BYTES_2) body.endorsements.push(readEndorsements(fields.message()));
    else if (fields.tag === BYTES_3) body.metadata.push(fields.bytes());
  }
  return body;
}

export function openBody(data: Buffer): TransactionBody | undefined {
  return unlessMalformed(readBody, data);
}
