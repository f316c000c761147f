import { randomBytes } from "node:crypto";
import { dataHash, headerHash } from "../protocol/hashes.js";
import { ConfigEnvelope } from "../protocol/messages/channel-config.js";
import * as wire from "../protocol/messages/common.js";
import { timestampOf } from "../protocol/messages/common.js";
import { sha256 } from "../util/digest.js";
import { expected } from "../util/errors.js";
import { channelGroup } from "./config-tree.js";
import type { ChannelSpec } from "./types.js";

export const GENESIS_FORMAT = 2;

/** A new block 0. Its nonce is random, so no two networks share one. */
export function createGenesisBlock(spec: ChannelSpec): Buffer {
  const nonce = randomBytes(24);
  const channelHeader = wire.ChannelHeader.encode({
    type: wire.HeaderType.config,
    version: 1,
    timestamp: timestampOf(Date.now()),
    channelId: spec.channelId,
    // The committer refuses a config envelope with no id.
    txId: sha256(nonce).toString("hex"),
  });
  const payload = wire.Payload.encode({
    header: { channelHeader, signatureHeader: wire.SignatureHeader.encode({ nonce }) },
    data: ConfigEnvelope.encode({ config: { channelGroup: channelGroup(spec) } }),
  });
  const entries = [wire.Envelope.encode({ payload })];
  const metadata: Buffer[] = Array.from({ length: wire.MetadataIndex.count }, () => Buffer.alloc(0));
  metadata[wire.MetadataIndex.signatures] = wire.Metadata.encode({
    value: wire.OrdererBlockMetadata.encode({ lastConfig: {} }),
  });
  return wire.Block.encode({
    header: { dataHash: dataHash(entries) },
    data: { entries },
    metadata: { entries: metadata },
  });
}

/** Names a network's history: the header hash of its block 0, in hex. */
export function genesisHashOf(block: Uint8Array): string {
  return headerHash(expected(wire.Block.decode(block).header, "the genesis block's header")).toString("hex");
}
