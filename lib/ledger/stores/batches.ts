import { readBlockFiles, type StoredBlock } from "../../protocol/block-files.js";
import { BlockWriter } from "../../protocol/block-writer.js";
import { dataHash } from "../../protocol/hashes.js";
import { MetadataIndex } from "../../protocol/messages/common.js";
import { batchMetadata, type Decision, type Sign } from "../../protocol/messages/consensus.js";
import { AssemblerNotes, NO_SHARD } from "../../protocol/messages/orderer.js";
import { expected } from "../../util/errors.js";

// Each block of the ledger is one batch, and says which, so the batchers' chains are made anew from the ledger. That
// leaves out each batch that was not yet ordered at the point, which would else be ordered once the nodes run. Where
// such a batch's number is taken, it goes to a copy of an ordered batch, which consenters know and never order again.

interface Origin {
  readonly shard: number;
  readonly primary: number;
}

interface Batch extends Origin {
  readonly number: number;
  readonly entries: Buffer[];
}

/** Where a primary's chain goes, and its batcher's key. */
type ChainPlace = (origin: Origin) => { folder: string; sign: Sign };

const chainOf = ({ shard, primary }: Origin) => `${shard}/${primary}`;

export function batchIn({ header, entries, metadata }: StoredBlock): Batch | undefined {
  if (header.number === 0) return undefined;
  const { shard, primary, batch } = AssemblerNotes.decode(metadata[MetadataIndex.orderer]!);
  return shard === NO_SHARD ? undefined : { shard, primary, number: batch, entries };
}

/** Finds the few batches that were ordered after a later one of their primary, and each shard's last. */
function survey(ledger: string) {
  const heights = new Map<string, number>();
  const late = new Map<string, Buffer[]>();
  const lastOfShard = new Map<number, Buffer[]>();
  for (const block of readBlockFiles(ledger)) {
    const batch = batchIn(block);
    if (!batch) continue;
    if (batch.number < (heights.get(chainOf(batch)) ?? 0)) late.set(`${chainOf(batch)}/${batch.number}`, batch.entries);
    else heights.set(chainOf(batch), batch.number + 1);
    lastOfShard.set(batch.shard, batch.entries);
  }
  return { late, lastOfShard };
}

export function writeBatches(ledger: string, { pending, configSequence }: Decision, placeOf: ChainPlace): void {
  const { late, lastOfShard } = survey(ledger);
  const opened = new Map<string, { chain: BlockWriter; sign: Sign }>();
  const open = (origin: Origin) => {
    const { folder, sign } = placeOf(origin);
    opened.set(chainOf(origin), { chain: new BlockWriter(folder), sign });
    return opened.get(chainOf(origin))!;
  };

  /** Makes a chain this long. */
  const extend = (origin: Origin, height: number, last?: Buffer[]) => {
    const { shard, primary } = origin;
    const { chain, sign } = opened.get(chainOf(origin)) ?? open(origin);
    while (chain.height < height) {
      const number = chain.height;
      const own = (number === height - 1 ? last : undefined) ?? late.get(`${chainOf(origin)}/${number}`);
      const entries = own ?? expected(lastOfShard.get(shard) ?? [...lastOfShard.values()][0], "an ordered batch");
      const batch = { configSequence, shard, primary, number, digest: dataHash(entries), count: entries.length };
      chain.append({ entries, metadata: batchMetadata(batch, sign) });
    }
  };
  for (const block of readBlockFiles(ledger)) {
    const batch = batchIn(block);
    if (batch) extend(batch, batch.number + 1, batch.entries);
  }
  // A batcher panics when consenters have its word for a batch that it lacks.
  for (const attestation of pending) extend(attestation, attestation.number + 1);
}
