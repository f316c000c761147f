import { message } from "./codec.js";
import { BlockHeader } from "./common.js";
import { integer, itemsOf, octets, sequence } from "./der.js";
import { valuesOf } from "./fields.js";

// What Arma's batchers and consenters say to each other about batches, and about who leads a shard.

const ShardTerm = message("ShardTerm", { shard: [1, "uint32"], term: [2, "uint64"] });
/** A batcher's word that it holds a batch. */
const Attestation = message("Attestation", {
  shard: [1, "uint32"],
  primary: [2, "uint32"],
  number: [3, "uint64"],
  signer: [7, "uint32"],
});
const Complaint = message("Complaint", {
  configSequence: [1, "uint64"],
  shard: [2, "uint32"],
  term: [3, "uint64"],
  partyId: [4, "uint32"],
  signature: [5, "bytes"],
  reason: [6, "string"],
});
const State = message("State", {
  partyCount: [1, "uint32"],
  shards: [2, ShardTerm, "repeated"],
  pending: [3, Attestation, "repeated"],
  complaints: [4, Complaint, "repeated"],
  lastBlockHeader: [5, BlockHeader],
});
export const DecisionHeader = message("DecisionHeader", {
  number: [1, "uint64"],
  lastConfig: [2, "uint64"],
  previousHash: [3, "bytes"],
  blocks: [4, "bytes", "repeated"],
  state: [5, State],
});
/** A view is the time of one leader. */
export const ViewMetadata = message("ViewMetadata", {
  view: [1, "uint64"],
  decision: [2, "uint64"],
  decisionsInView: [3, "uint64"],
});

const ConfigRequest = message("ConfigRequest", { envelope: [1, "bytes"] });
export const ControlEvent = message("ControlEvent", { complaint: [2, Complaint], config: [3, ConfigRequest] });
const Event = message("Event", { payload: [1, ControlEvent] });

export type Sign = (bytes: Buffer) => Buffer;

export interface UnsignedComplaint {
  readonly configSequence: number;
  readonly shard: number;
  readonly term: number;
  readonly partyId: number;
  readonly reason: string;
}

export type Decision = ReturnType<typeof readDecision>;

/** The one entry of a consenter's block. `pending` attestations and `complaints` are those that too few have joined so far. */
export function readDecision(entry: Buffer) {
  const [, header, , config] = itemsOf(entry).map(({ content }) => content);
  const { number, lastConfig, state } = DecisionHeader.decode(header!);
  const { partyCount = 0, shards = [], pending = [], complaints = [] } = state ?? {};
  return {
    number,
    lastConfig,
    partyCount,
    shards,
    pending,
    complaints,
    configSequence: config!.readUIntBE(0, config!.length),
  };
}

/** What routers and batchers keep of the last decision that they have seen. */
export const headerOfDecision = (entry: Buffer) => itemsOf(entry)[1]!.content;

/** The ledger's blocks that a decision makes, each encoded. Only a config block has its transaction. */
export const blocksOfDecision = (entry: Buffer) => valuesOf(headerOfDecision(entry), 4);

const contentsOf = (list: Buffer) => itemsOf(list).map(({ content }) => content);

/** From the metadata of a consenter's block. Each party signs the decision's header, and then those of its blocks. */
export function readDecisionSignatures(metadata: Buffer) {
  return contentsOf(metadata).map((each) => {
    const [id, values, messages] = contentsOf(each);
    const signatures = contentsOf(values!);
    const signed = contentsOf(messages!).map((data, index) => ({
      data,
      header: contentsOf(data)[1]!,
      signature: signatures[index]!,
    }));
    return { partyId: id!.readUIntBE(0, id!.length), signed };
  });
}

/** The signature is over a fixed layout, in which its own length is zero. */
export function complaintEvent(complaint: UnsignedComplaint, sign: Sign): Buffer {
  const head = Buffer.alloc(24);
  const reason = Buffer.from(complaint.reason);
  head.writeBigUInt64BE(BigInt(complaint.configSequence), 0);
  head.writeUInt16BE(complaint.shard, 8);
  head.writeBigUInt64BE(BigInt(complaint.term), 10);
  head.writeUInt16BE(complaint.partyId, 18);
  head.writeUInt16BE(reason.length, 22);
  return Event.encode({ payload: { complaint: { ...complaint, signature: sign(Buffer.concat([head, reason])) } } });
}

export interface UnsignedBatch {
  readonly configSequence: number;
  readonly shard: number;
  readonly primary: number;
  readonly number: number;
  readonly digest: Buffer;
  readonly count: number;
}

/** The metadata of the block in which a primary stores its batch. */
export function batchMetadata(batch: UnsignedBatch, sign: Sign): Buffer[] {
  const { configSequence, shard, primary, number, digest, count } = batch;
  const none = Buffer.alloc(0);
  const origin = Buffer.alloc(12);
  origin.writeUInt16BE(shard, 0);
  origin.writeUInt16BE(primary, 2);
  origin.writeBigUInt64BE(BigInt(configSequence), 4);
  const signed = sequence([
    ...[shard, primary, number].map(integer),
    octets(digest),
    ...[configSequence, count, primary].map(integer),
    ...[none, none].map(octets),
  ]);
  return [sign(signed), none, none, origin, none];
}
