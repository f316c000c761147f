import { randomBytes, X509Certificate } from "node:crypto";
import { dataHash, headerHash } from "../protocol/hashes.js";
import { ConfigEnvelope, Group } from "../protocol/messages/channel-config.js";
import * as wire from "../protocol/messages/common.js";
import { timestampOf } from "../protocol/messages/common.js";
import { sha256 } from "../util/digest.js";
import { expected } from "../util/errors.js";
import { channelGroup } from "./config-tree.js";
import type { ChannelSpec } from "./types.js";

export const GENESIS_FORMAT = 2;
const NONCE_BYTES = 24;

/** A new block 0. Its nonce is random, so no two networks share one. */
export function createGenesisBlock(spec: ChannelSpec): Buffer {
  return genesisBlock(spec, randomBytes(NONCE_BYTES), Date.now());
}

/** A block 0 that follows from the spec alone, so that each founder computes the same. Its certificates make it unique. */
export function deriveGenesisBlock(spec: ChannelSpec): Buffer {
  const nonce = sha256(Group.encode(channelGroup(spec))).subarray(0, NONCE_BYTES);
  const issued = spec.nodes.map(({ tlsCert }) => Date.parse(new X509Certificate(tlsCert).validFrom));
  return genesisBlock(spec, nonce, Math.max(...issued));
}

function genesisBlock(spec: ChannelSpec, nonce: Buffer, time: number): Buffer {
  const channelHeader = wire.ChannelHeader.encode({
    type: wire.HeaderType.config,
    version: 1,
    timestamp: timestampOf(time),
    channelId: spec.channelId,
    // The committer refuses a config envelope with no id.
    txId: sha256(nonce).toString("hex"),
  });
  const payload = wire.Payload.encode({
    header: { channelHeader, signatureHeader: wire.SignatureHeader.encode({ nonce }) },
    data: ConfigEnvelope.encode({ config: { channelGroup: channelGroup(spec) } }),
  });
  return genesisWith([wire.Envelope.encode({ payload })]);
}

/** The block 0 that holds this config transaction. */
export function genesisWith(entries: readonly Buffer[]): Buffer {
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
