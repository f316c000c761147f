import { BlockFileError, type StoredBlock } from "../../protocol/block-files.js";
import { dataHash, headerHash } from "../../protocol/hashes.js";
import { HeaderType } from "../../protocol/messages/common.js";
import { openEnvelope } from "../../protocol/messages/transaction.js";
import { messageOf } from "../../util/errors.js";
import type { LedgerCopy } from "../copies/copy.js";
import { ChannelConfig } from "../policies/channel-config.js";
import type { FindingKind } from "../types.js";
import { checkSignatures, type KnownSignatures } from "./block-signatures.js";

/** Signatures are handed to other threads a group at a time, because waking a thread costs as much as a check. */
const GROUP_BLOCKS = 32;
const GROUP_BYTES = 2 * 1024 * 1024;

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
  readonly known: KnownSignatures | undefined;
}

function isConfigBlock({ entries }: StoredBlock): boolean {
  return entries.length === 1 && openEnvelope(entries[0]!)?.type === HeaderType.config;
}

type HashedBlock = Omit<CheckedBlock, "isSigned" | "problems">;

function hashed({ header, entries, metadata, digest }: StoredBlock, withEntries: boolean): HashedBlock {
  const actual = digest ?? { dataHash: dataHash(entries), count: entries.length, bytes: sizeOf(entries) };
  return {
    header,
    metadata,
    entries: withEntries ? entries : [],
    count: actual.count,
    bytes: actual.bytes,
    hash: headerHash(header),
    isIntact: actual.dataHash.equals(header.dataHash),
  };
}

async function signed(block: HashedBlock, config?: ChannelConfig, known?: KnownSignatures): Promise<CheckedBlock> {
  const { hasQuorum, problem } = config ? await checkSignatures(block, config, known) : { hasQuorum: true };
  const problems: [FindingKind, string][] = [];
  if (!block.isIntact) problems.push(["hash", "its transactions do not match the data hash in its header"]);
  if (problem) problems.push(["signature", problem]);
  return Object.assign(block, { isSigned: hasQuorum, problems });
}

function sizeOf(parts: readonly Buffer[]): number {
  let bytes = 0;
  for (const part of parts) bytes += part.length;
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
  const { from, to, withEntries, known } = stretch;
  let { config } = stretch;
  let number = from;
  let group = [] as HashedBlock[];
  let groupBytes = 0;
  let running = Promise.resolve<CheckedBlock[]>([]);
  /** Starts on the signatures of the group that was just read, and gives the group before it. */
  const turn = () => {
    const earlier = running;
    running = Promise.all(group.map((block) => signed(block, config, known)));
    group = [];
    groupBytes = 0;
    return earlier;
  };
  const drain = async () => [...(await turn()), ...(await turn())];
  try {
    for await (const block of copy.blocks({ from, to, hashOnly: !withEntries })) {
      if (block.header.number !== number) {
        throw new BlockFileError(`it sent block ${block.header.number} where block ${number} belongs`, number);
      }
      const next = hashed(block, withEntries);
      const isConfig = isConfigBlock(block);
      if (isConfig || number === 0) {
        yield* await drain();
        const configured = withConfig(await signed(next, config, known), isConfig ? block.entries[0] : undefined);
        yield configured;
        config = configured.config ?? config;
        // Without block 0's consenters, no later signature can be judged.
        if (!config) return;
      } else {
        groupBytes += sizeOf(next.metadata) + (withEntries ? next.bytes : 0);
        if (group.push(next) >= GROUP_BLOCKS || groupBytes >= GROUP_BYTES) yield* await turn();
      }
      number++;
    }
  } catch (error) {
    yield* await drain();
    throw error;
  }
  yield* await drain();
}
