import { randomBytes } from "node:crypto";
import { expected } from "../util/errors.js";
import type { StoredBlock } from "./block-files.js";
import { dataHash, headerBytes, headerHash } from "./hashes.js";
import * as wire from "./messages/common.js";
import { MetadataIndex } from "./messages/common.js";
import {
  ControlEvent,
  DecisionHeader,
  readDecision,
  readDecisionSignatures,
  type Sign,
  ViewMetadata,
} from "./messages/consensus.js";
import { integer, itemsOf, octets, sequence } from "./messages/der.js";
import { NO_BYTES } from "./messages/fields.js";
import { AssemblerNotes, NO_SHARD } from "./messages/orderer.js";
import { encodeBlock, outlinesIn } from "./stored-block.js";

// What Arma's consenters would decide for one config transaction, and what its assemblers make of a decision.

const NONCE_BYTES = 24;

export interface Signer {
  readonly partyId: number;
  readonly sign: Sign;
}

/** The ends of the two chains. The block is the last that any decision up to this one has made. */
export interface ChainEnds {
  readonly decision: StoredBlock;
  readonly block: StoredBlock;
}

/** The metadata of a block, or of a decision, that holds a config. */
function metadataOfConfig(number: number, orderer: Buffer): Buffer[] {
  const metadata = Array.from({ length: MetadataIndex.count }, () => NO_BYTES);
  metadata[MetadataIndex.lastConfig] = wire.Metadata.encode({ value: wire.LastConfig.encode({ index: number }) });
  metadata[MetadataIndex.orderer] = orderer;
  return metadata;
}

function nextBlock(after: StoredBlock, entries: Buffer[], orderer: Buffer): StoredBlock {
  const number = after.header.number + 1;
  const header = { number, previousHash: headerHash(after.header), dataHash: dataHash(entries) };
  return { header, entries, metadata: metadataOfConfig(number, orderer) };
}

/** One party's signatures of the decision and then of its block, each of which names itself as the last config. */
function signatureOf({ partyId, sign }: Signer, blocks: readonly StoredBlock[]): Buffer {
  const messages = blocks.map(({ header, metadata }) => {
    const identifier = wire.IdentifierHeader.encode({ partyId, nonce: randomBytes(NONCE_BYTES) });
    const consenterMetadata = metadata[MetadataIndex.orderer];
    const value = wire.OrdererBlockMetadata.encode({ lastConfig: { index: header.number }, consenterMetadata });
    return sequence([identifier, headerBytes(header), value].map(octets));
  });
  const signatures = messages.map((each) => sign(each));
  return sequence([integer(partyId), octets(sequence(signatures.map(octets))), octets(sequence(messages.map(octets)))]);
}

function withLength(bytes: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

/**
 * The next decision, which orders this config transaction and nothing else. `configSequence` is that of the config
 * which it replaces. Attestations and complaints that were pending are dropped.
 */
export function decideConfig(
  ends: ChainEnds,
  envelope: Buffer,
  configSequence: number,
  signers: readonly Signer[],
): StoredBlock {
  const number = ends.decision.header.number + 1;
  const { transactionCount } = AssemblerNotes.decode(ends.block.metadata[MetadataIndex.orderer]!);
  const notes = { shard: NO_SHARD, decision: number, blocksInDecision: 1, transactionCount: transactionCount + 1 };
  const block = nextBlock(ends.block, [envelope], AssemblerNotes.encode(notes));

  const { partyCount, shards } = readDecision(expected(ends.decision.entries[0], "the last decision"));
  const header = DecisionHeader.encode({
    number,
    lastConfig: number,
    previousHash: headerHash(ends.decision.header),
    blocks: [encodeBlock(block)],
    state: { partyCount, shards, lastBlockHeader: block.header },
  });
  const { view, decisionsInView } = ViewMetadata.decode(ends.decision.metadata[MetadataIndex.orderer]!);
  const inView = ViewMetadata.encode({ view, decision: number, decisionsInView: decisionsInView + 1 });
  const requests = withLength(ControlEvent.encode({ config: { envelope } }));
  const proposal = sequence([octets(requests), octets(header), octets(inView), integer(configSequence)]);

  const decision = nextBlock(ends.decision, [proposal], inView);
  const signatures = sequence(signers.map((signer) => octets(signatureOf(signer, [decision, block]))));
  return { ...decision, metadata: decision.metadata.with(MetadataIndex.signatures, signatures) };
}

/** The decision's blocks with their signatures. Only a config block has its transaction. */
export function signedOutlinesIn(decision: StoredBlock): StoredBlock[] {
  const parties = readDecisionSignatures(decision.metadata[MetadataIndex.signatures]!);
  return outlinesIn(decision).map((outline, index) => {
    const parts = parties.map(({ signed }) => {
      const { data, signature } = expected(signed[index + 1], "a signature of each block");
      const [identifierHeader, , value] = itemsOf(data).map(({ content }) => content);
      return { identifierHeader, signature, value };
    });
    const signatures = wire.Metadata.encode({ value: parts[0]?.value, signatures: parts });
    return { ...outline, metadata: outline.metadata.with(MetadataIndex.signatures, signatures) };
  });
}
