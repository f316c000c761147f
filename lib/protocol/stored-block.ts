import type { StoredBlock } from "./block-files.js";
import type { Decoded } from "./messages/codec.js";
import { Block } from "./messages/common.js";
import { blocksOfDecision } from "./messages/consensus.js";

// A block has one form in a node's files, and another on the wire.

export function storedBlockOf({ header, data, metadata }: Decoded<typeof Block>): StoredBlock {
  if (!header) throw new Error("a block has no header");
  return { header, entries: data?.entries ?? [], metadata: metadata?.entries ?? [] };
}

export const wireBlockOf = ({ header, entries, metadata }: StoredBlock) => ({
  header,
  data: { entries },
  metadata: { entries: metadata },
});

export const encodeBlock = (block: StoredBlock) => Block.encode(wireBlockOf(block));

/** What a decision says of the blocks that it makes. */
export function outlinesIn({ entries }: StoredBlock): StoredBlock[] {
  return blocksOfDecision(entries[0]!).map((each) => storedBlockOf(Block.decode(each)));
}
