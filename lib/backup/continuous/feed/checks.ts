import type { StoredBlock } from "../../../protocol/block-files.js";
import { dataHash, headerBytes } from "../../../protocol/hashes.js";
import { MetadataIndex } from "../../../protocol/messages/common.js";
import { readDecisionSignatures } from "../../../protocol/messages/consensus.js";
import { outlinesIn } from "../../../protocol/stored-block.js";
import { checkSignatures, type KnownSignatures } from "../../../verify/chain/block-signatures.js";
import type { ChannelConfig } from "../../../verify/policies/channel-config.js";
import { hashOf } from "./chain.js";

// Each piece comes from one party, which may be the faulty one. Nothing is shipped that a quorum has not signed.

export function checkLink(block: StoredBlock, previousHash: string): void {
  const { number, dataHash: expected, previousHash: claimed } = block.header;
  if (claimed.toString("hex") !== previousHash) throw new Error(`its block ${number} does not follow the one before`);
  if (!expected.equals(dataHash(block.entries))) throw new Error(`its block ${number} does not match its hash`);
}

export async function checkDecision(decision: StoredBlock, config: ChannelConfig, known: KnownSignatures) {
  const headers = [decision, ...outlinesIn(decision)].map(({ header }) => headerBytes(header));
  const signers = readDecisionSignatures(decision.metadata[MetadataIndex.signatures]!).map(
    async ({ partyId, signed }) => {
      const consenter = config.consenters.find((each) => each.partyId === partyId);
      if (!consenter || signed.length !== headers.length) return [];
      const verdicts = signed.map(
        async ({ data, header, signature }, index) =>
          header.equals(headers[index]!) && (await known.isSignedBy(consenter, data, signature)),
      );
      return (await Promise.all(verdicts)).every(Boolean) ? [partyId] : [];
    },
  );
  if (new Set((await Promise.all(signers)).flat()).size >= config.quorum) return;
  throw new Error(`its decision ${decision.header.number} is not signed by a quorum`);
}

export async function checkBlock(
  block: StoredBlock,
  outline: StoredBlock,
  config: ChannelConfig,
  known: KnownSignatures,
) {
  const { number, previousHash } = outline.header;
  const notesOf = ({ metadata }: StoredBlock) => metadata[MetadataIndex.orderer]?.toString("hex");
  if (hashOf(block) !== hashOf(outline) || notesOf(block) !== notesOf(outline)) {
    throw new Error(`its block ${number} is not the one that was decided`);
  }
  checkLink(block, previousHash.toString("hex"));
  const { hasQuorum, problem } = await checkSignatures(block, config, known);
  if (!hasQuorum) throw new Error(`its block ${number} is refused: ${problem}`);
}
