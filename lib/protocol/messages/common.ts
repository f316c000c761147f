import { message } from "./codec.js";

// Envelopes and blocks, which every part of Fabric-X shares.

export const HeaderType = { message: 0, config: 1, configUpdate: 2, deliverSeekInfo: 5 } as const;

const Timestamp = message("Timestamp", { seconds: [1, "int64"], nanos: [2, "int32"] });
export const Identity = message("Identity", {
  mspId: [1, "string"],
  certificate: [2, "bytes", "optional"],
  certificateId: [3, "string", "optional"],
});
export const ChannelHeader = message("ChannelHeader", {
  type: [1, "int32"],
  version: [2, "int32"],
  timestamp: [3, Timestamp],
  channelId: [4, "string"],
  txId: [5, "string"],
  tlsCertHash: [8, "bytes"],
});
export const SignatureHeader = message("SignatureHeader", { creator: [1, "bytes"], nonce: [2, "bytes"] });
const Header = message("Header", { channelHeader: [1, "bytes"], signatureHeader: [2, "bytes"] });
export const Payload = message("Payload", { header: [1, Header], data: [2, "bytes"] });
export const Envelope = message("Envelope", { payload: [1, "bytes"], signature: [2, "bytes"] });

export const BlockHeader = message("BlockHeader", {
  number: [1, "uint64"],
  previousHash: [2, "bytes"],
  dataHash: [3, "bytes"],
});
const BlockEntries = message("BlockEntries", { entries: [1, "bytes", "repeated"] });
export const Block = message("Block", {
  header: [1, BlockHeader],
  data: [2, BlockEntries],
  metadata: [3, BlockEntries],
});

/** Positions in a block's metadata. */
export const MetadataIndex = { signatures: 0, lastConfig: 1, statuses: 2, orderer: 3, count: 5 } as const;

const MetadataSignature = message("MetadataSignature", {
  signatureHeader: [1, "bytes"],
  signature: [2, "bytes"],
  identifierHeader: [3, "bytes"],
});
export const IdentifierHeader = message("IdentifierHeader", { partyId: [1, "uint32"], nonce: [2, "bytes"] });
export const Metadata = message("Metadata", { value: [1, "bytes"], signatures: [2, MetadataSignature, "repeated"] });
export const LastConfig = message("LastConfig", { index: [1, "uint64"] });
export const OrdererBlockMetadata = message("OrdererBlockMetadata", {
  lastConfig: [1, LastConfig],
  consenterMetadata: [2, "bytes"],
});

export function timestampOf(epochMs: number): { seconds: number; nanos: number } {
  return { seconds: Math.floor(epochMs / 1000), nanos: (epochMs % 1000) * 1_000_000 };
}
