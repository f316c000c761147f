import type { RawBlock } from "./blocks.js";
import type { Committers } from "./committers.js";
import { deliverBlocks } from "./deliver.js";
import type { EnvelopeSigner } from "./envelope.js";

/** How long a sidecar's ledger may trail the database. */
export const LEDGER_LAG_MS = 2000;

/** A ledger's blocks, with their statuses. */
export interface BlockSource {
  /** The number of blocks, and the hash of the last. */
  tip(): Promise<{ height: number; hash: string }>;
  block(number: number): Promise<RawBlock | undefined>;
  /** Both ends are included. */
  blocks(first: number, last: number): AsyncIterable<RawBlock>;
}

export function sidecarBlocks(committers: Committers, signer: EnvelopeSigner): BlockSource {
  return {
    tip: () => committers.ask((committer) => committer.tip()),
    block: (number) => committers.ask((committer) => committer.block(number)),
    blocks: (first, last) => deliverBlocks(committers.preferred.sidecar, signer, first, last, { service: "sidecar" }),
  };
}
