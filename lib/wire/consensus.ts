import { message } from "./codec.js";
import { itemsOf } from "./der.js";

// What Arma's batchers and consenters say to each other about who leads a shard.

const ShardTerm = message("ShardTerm", { shard: [1, "uint32"], term: [2, "uint64"] });
const State = message("State", { partyCount: [1, "uint32"], shards: [2, ShardTerm, "repeated"] });
const DecisionHeader = message("DecisionHeader", { state: [5, State] });

const Complaint = message("Complaint", {
  configSequence: [1, "uint64"],
  shard: [2, "uint32"],
  term: [3, "uint64"],
  partyId: [4, "uint32"],
  signature: [5, "bytes"],
  reason: [6, "string"],
});
const ControlEvent = message("ControlEvent", { complaint: [2, Complaint] });
const Event = message("Event", { payload: [1, ControlEvent] });

export interface UnsignedComplaint {
  readonly configSequence: number;
  readonly shard: number;
  readonly term: number;
  readonly partyId: number;
  readonly reason: string;
}

/** The one entry of a consenter's block. */
export function readDecision(entry: Buffer) {
  const [, header, , sequence] = itemsOf(entry).map(({ content }) => content);
  const { partyCount = 0, shards = [] } = DecisionHeader.decode(header!).state ?? {};
  return { partyCount, shards, configSequence: sequence!.readUIntBE(0, sequence!.length) };
}

/** The signature is over a fixed layout, in which its own length is zero. */
export function complaintEvent(complaint: UnsignedComplaint, sign: (bytes: Buffer) => Buffer): Buffer {
  const [head, reason] = [Buffer.alloc(24), Buffer.from(complaint.reason)];
  head.writeBigUInt64BE(BigInt(complaint.configSequence), 0);
  head.writeUInt16BE(complaint.shard, 8);
  head.writeBigUInt64BE(BigInt(complaint.term), 10);
  head.writeUInt16BE(complaint.partyId, 18);
  head.writeUInt16BE(reason.length, 22);
  return Event.encode({ payload: { complaint: { ...complaint, signature: sign(Buffer.concat([head, reason])) } } });
}
