import { BatchSize } from "./channel-config.js";
import { Empty, message } from "./codec.js";
import { Block } from "./common.js";

// Arma's client API, and the settings that its nodes share through the channel.

export const SUCCESS = 200;

export const BroadcastResponse = message("BroadcastResponse", { status: [1, "int32"], info: [2, "string"] });
const SeekNumber = message("SeekNumber", { number: [1, "uint64"] });
const SeekPosition = message("SeekPosition", {
  newest: [1, Empty, "optional"],
  specified: [3, SeekNumber, "optional"],
});
export const FAIL_IF_NOT_READY = 1;
export const SeekInfo = message("SeekInfo", {
  start: [1, SeekPosition],
  stop: [2, SeekPosition],
  behavior: [3, "int32"],
});
export const DeliverResponse = message("DeliverResponse", {
  status: [1, "int32", "optional"],
  block: [2, Block, "optional"],
});

/** The shard that a config block names. */
export const NO_SHARD = 0xffff;

/** What Arma notes in each block: its batch (of no shard for a config), its decision, and the transactions up to and in it. */
export const AssemblerNotes = message("AssemblerNotes", {
  shard: [1, "uint32"],
  primary: [2, "uint32"],
  batch: [3, "uint64"],
  decision: [4, "uint64"],
  blocksInDecision: [6, "uint32"],
  transactionCount: [7, "uint64"],
});

const TlsNode = message("TlsNode", { host: [1, "string"], port: [2, "uint32"], tlsCert: [3, "bytes"] });
const BatcherNode = message("BatcherNode", {
  shardId: [1, "uint32"],
  host: [2, "string"],
  port: [3, "uint32"],
  signCert: [4, "bytes"],
  tlsCert: [5, "bytes"],
});
const ConsenterNode = message("ConsenterNode", {
  host: [1, "string"],
  port: [2, "uint32"],
  signCert: [3, "bytes"],
  tlsCert: [4, "bytes"],
});
const PartyConfig = message("PartyConfig", {
  partyId: [1, "uint32"],
  caCerts: [2, "bytes", "repeated"],
  tlsCaCerts: [3, "bytes", "repeated"],
  router: [4, TlsNode],
  batchers: [5, BatcherNode, "repeated"],
  consenter: [6, ConsenterNode],
  assembler: [7, TlsNode],
});
const SmartBftConfig = message("SmartBftConfig", {
  requestBatchMaxCount: [1, "uint64"],
  requestBatchMaxBytes: [2, "uint64"],
  requestBatchMaxInterval: [3, "string"],
  incomingMessageBufferSize: [4, "uint64"],
  requestPoolSize: [5, "uint64"],
  requestForwardTimeout: [6, "string"],
  requestComplainTimeout: [7, "string"],
  requestAutoRemoveTimeout: [8, "string"],
  viewChangeResendInterval: [9, "string"],
  viewChangeTimeout: [10, "string"],
  leaderHeartbeatTimeout: [11, "string"],
  leaderHeartbeatCount: [12, "uint64"],
  ticksBehindBeforeSyncing: [13, "uint64"],
  collectTimeout: [14, "string"],
  syncOnStart: [15, "bool"],
  requestMaxBytes: [19, "uint64"],
  requestPoolSubmitTimeout: [20, "string"],
});
const ConsensusConfig = message("ConsensusConfig", { smartBft: [1, SmartBftConfig] });
const BatchTimeouts = message("BatchTimeouts", {
  creation: [1, "string"],
  firstStrike: [2, "string"],
  secondStrike: [3, "string"],
  autoRemove: [4, "string"],
});
const BatchingConfig = message("BatchingConfig", {
  timeouts: [1, BatchTimeouts],
  size: [2, BatchSize],
  requestMaxBytes: [3, "uint64"],
});
export const SharedConfig = message("SharedConfig", {
  parties: [1, PartyConfig, "repeated"],
  consensus: [2, ConsensusConfig],
  batching: [3, BatchingConfig],
  maxPartyId: [4, "uint32"],
});
