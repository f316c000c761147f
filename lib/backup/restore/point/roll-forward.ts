import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Role } from "../../../args/roles.js";
import { writeOrderingData } from "../../../ledger/stores/ordering-data.js";
import { readManifest } from "../../../manifest/store.js";
import { move } from "../../../os/file-trees.js";
import { readIfPresent, toJson, writePrivateFile } from "../../../os/files.js";
import { cutChain, readBlockFiles, type StoredBlock } from "../../../protocol/block-files.js";
import { BlockWriter } from "../../../protocol/block-writer.js";
import { expected, FabricXError } from "../../../util/errors.js";
import { PATHS } from "../../contents.js";
import { soundNodes } from "../../inspection/index.js";
import { chainsOf, heightOf, longestFirst } from "../../inspection/subject.js";
import { type Download, UnusableBackupError } from "../download.js";
import { holdsTransaction, type Point } from "./choose.js";
import type { ShippedEntries } from "./shipped-entries.js";

/** The folder of the longest sound chain that the backup's nodes of a role have. */
function longestChain({ folder, index }: Download, role: Role): { folder: string; height: number } {
  const [node] = longestFirst(soundNodes(index.nodes, index.damaged).filter((each) => each.role === role));
  const [chain] = node ? chainsOf({ folder, genesisHash: index.genesisHash, nodes: [] }, node) : [];
  if (!node || !chain) throw new UnusableBackupError(`The backup of ${index.time} has no sound ${role}.`);
  return { folder: chain.folder, height: heightOf(node) };
}

/** The hashes prove that the backup and the entries are of one history. */
function extend(chain: BlockWriter, blocks: readonly StoredBlock[], what: string): void {
  for (const block of blocks.filter(({ header }) => header.number >= chain.height)) {
    if (!chain.isNext(block)) {
      throw new UnusableBackupError(
        `Shipped ${what} ${block.header.number} does not follow the ${chain.height} before it.`,
      );
    }
    chain.append(block);
  }
}

/** Adds the shipped blocks and decisions to the backup's. Gives the folders of the two. */
async function extendChains(base: Download, shipped: ShippedEntries, point: Point, isArma: boolean) {
  const ledger = longestChain(base, isArma ? "assembler" : "sidecar");
  const decisions = isArma ? longestChain(base, "consenter").folder : undefined;
  await shipped.fetchBetween(ledger.height, point.height);
  const [first] = shipped.between(ledger.height, point.height);
  // The backup's consenters were ahead of its ledger.
  if (decisions) cutChain(decisions, first?.decisions[0]?.header.number ?? point.decision + 1);
  const blockWriter = new BlockWriter(ledger.folder);
  const decisionWriter = decisions === undefined ? undefined : new BlockWriter(decisions);
  for (const entry of shipped.between(ledger.height, point.height)) {
    if (decisionWriter) extend(decisionWriter, entry.decisions, "decision");
    extend(blockWriter, entry.blocks, "block");
  }
  if (blockWriter.height !== point.height || (decisionWriter && decisionWriter.height !== point.decision + 1)) {
    throw new UnusableBackupError(`The shipped blocks after ${blockWriter.height - 1} are not in the repository.`);
  }
  return { ledger: ledger.folder, decisions };
}

/** Committers start from the backup, and catch up from the orderers. One that it lacks starts empty. */
function takeCommitters(base: Download, { folder, index, networkFolder }: Download): void {
  const external = readManifest(networkFolder)?.databases ?? [];
  const paths = [
    ...index.nodes.filter(({ role }) => role === "sidecar").map(({ name }) => PATHS.store(name)),
    ...[...index.nodes, ...external].map(({ name }) => PATHS.dump(name)),
  ];
  for (const path of paths) if (existsSync(join(base.folder, path))) move(join(base.folder, path), join(folder, path));
}

/** A client may have sent it again, in which case the copy that was found is not the one that committed. */
function refuseIfInLedger(ledger: string, txId: string): void {
  for (const { header, entries } of readBlockFiles(ledger)) {
    if (!holdsTransaction(entries, txId)) continue;
    throw new FabricXError(
      `The transaction was sent more than once, and is first in block ${header.number}. Use --to-block ${header.number - 1}.`,
    );
  }
}

/** Makes of shipped records a whole backup of the point, from an earlier backup and the entries since. It uses `base` up. */
export async function rollForward(
  records: Download,
  base: Download,
  { shipped, point, beforeTx }: { shipped: ShippedEntries; point: Point; beforeTx?: string },
): Promise<Download> {
  const { folder, index } = records;
  const { ordering, channelId } = expected(readManifest(records.networkFolder), "the manifest");
  const { ledger, decisions } = await extendChains(base, shipped, point, ordering === "arma");
  if (decisions) {
    const chains = { ledger, decisions, lastDecision: point.decision, channelId };
    writeOrderingData(index.nodes, chains, {
      storeOf: (node) => join(folder, PATHS.store(node)),
      installedFile: (node, path) => readIfPresent(join(folder, PATHS.config(node), path)),
      scratch: join(base.folder, "made"),
    });
  }
  if (beforeTx !== undefined) refuseIfInLedger(ledger, beforeTx);
  // The development orderer's chain comes back from the longest of the sidecars' ledgers, which is the one just extended.
  takeCommitters(base, records);
  const rolled = { ...index, time: point.time, ledger: { height: point.height, hash: point.hash }, files: {} };
  // A drill reads the index again, in another process.
  writePrivateFile(join(folder, PATHS.index), toJson(rolled));
  return { ...records, index: rolled };
}
