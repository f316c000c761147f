import { messageOf } from "../../errors.js";
import { BlockFileError, type StoredBlock } from "../../ledger/block-files.js";
import { dataHash, headerHash } from "../../ledger/hashes.js";
import { HeaderType } from "../../wire/common.js";
import type { LedgerCopy } from "../copies/copy.js";
import { ChannelConfig } from "../policies/channel-config.js";
import { openEnvelope } from "../replay/transaction.js";
import type { FindingKind } from "../types.js";
import { checkSignatures } from "./block-signatures.js";

/** How far reading runs ahead of the signature checks. */
const AHEAD_BLOCKS = 32;
const AHEAD_BYTES = 4 * 1024 * 1024;

/** A block with all that can be said of it without looking at another. */
export interface CheckedBlock extends StoredBlock {
  readonly hash: Buffer;
  readonly bytes: number;
  readonly count: number;
  /** A quorum signed the header. Block 0 is never signed, and counts as if it were. */
  readonly isSigned: boolean;
  /** The entries are the ones that the header names. */
  readonly isIntact: boolean;
  readonly problems: readonly (readonly [FindingKind, string])[];
  /** In force from the next block on, when this is a sound config block. */
  readonly config?: ChannelConfig;
}

export interface Stretch {
  readonly from: number;
  readonly to: number;
  /** In force at `from`. Block 0 needs none. */
  readonly config: ChannelConfig | undefined;
  /** Without this, `entries` is left empty, and reading is faster. */
  readonly withEntries: boolean;
}

function isConfigBlock({ entries }: StoredBlock): boolean {
  return entries.length === 1 && openEnvelope(entries[0]!)?.type === HeaderType.config;
}

async function check(block: StoredBlock, config: ChannelConfig | undefined, keep: boolean): Promise<CheckedBlock> {
  const { header, entries, metadata } = block;
  const isIntact = dataHash(entries).equals(header.dataHash);
  const bytes = sizeOf(block);
  const kept = { header, metadata, entries: keep ? entries : [], count: entries.length, bytes };
  const { hasQuorum, problem } = config ? await checkSignatures(kept, config) : { hasQuorum: true };
  const problems: [FindingKind, string][] = [];
  if (!isIntact) problems.push(["hash", "its transactions do not match the data hash in its header"]);
  if (problem) problems.push(["signature", problem]);
  return { ...kept, hash: headerHash(header), isSigned: hasQuorum, isIntact, problems };
}

function sizeOf({ entries }: StoredBlock): number {
  let bytes = 0;
  for (const entry of entries) bytes += entry.length;
  return bytes;
}

function withConfig(block: CheckedBlock, entry: Buffer | undefined): CheckedBlock {
  if (!block.isSigned || !block.isIntact) return block;
  try {
    if (!entry) throw new Error("it is not one config transaction");
    return { ...block, config: new ChannelConfig(entry) };
  } catch (error) {
    const problem = `its configuration cannot be read: ${messageOf(error)}`;
    return { ...block, problems: [...block.problems, [block.header.number === 0 ? "genesis" : "damaged", problem]] };
  }
}

/** One copy's blocks, each under the configuration in force before it. Throws where the copy cannot be read. */
export async function* checkedBlocks(copy: LedgerCopy, stretch: Stretch): AsyncGenerator<CheckedBlock> {
  const { from, to, withEntries } = stretch;
  let { config } = stretch;
  const ahead: { bytes: number; checked: Promise<CheckedBlock> }[] = [];
  let [number, bytesAhead] = [from, 0];
  const oldest = () => {
    const { bytes, checked } = ahead.shift()!;
    bytesAhead -= bytes;
    return checked;
  };
  try {
    for await (const block of copy.blocks({ from, to, reuseMemory: !withEntries })) {
      if (block.header.number !== number) {
        throw new BlockFileError(`it sent block ${block.header.number} where block ${number} belongs`, number);
      }
      const checked = check(block, config, withEntries);
      const isConfig = isConfigBlock(block);
      if (isConfig || number === 0) {
        while (ahead.length > 0) yield await oldest();
        const configured = withConfig(await checked, isConfig ? block.entries[0] : undefined);
        yield configured;
        config = configured.config ?? config;
        // Without block 0's consenters, no later signature can be judged.
        if (!config) return;
      } else {
        const bytes = withEntries ? sizeOf(block) : 0;
        ahead.push({ bytes, checked });
        bytesAhead += bytes;
        while (ahead.length > AHEAD_BLOCKS || bytesAhead > AHEAD_BYTES) yield await oldest();
      }
      number++;
    }
  } catch (error) {
    while (ahead.length > 0) yield await oldest();
    throw error;
  }
  while (ahead.length > 0) yield await oldest();
}
