import { truncateSync } from "node:fs";
import { posix } from "node:path";
import { decidesOrder } from "../../args/roles.js";
import type { NodeHandle } from "../../model/locations.js";
import { endOfBlockFile, isBlockFile, shapeOfBlockFile, type Tip } from "../../protocol/block-files.js";
import { isWalFile } from "../../protocol/write-ahead-log.js";
import type { NodeStorage } from "../../runtimes/contract/storage.js";
import { storageOf } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import { finishAll, pollUntil } from "../../util/wait.js";
import { type Damage, PATHS } from "../contents.js";
import type { Run } from "../run/task.js";
import type { Stage } from "./stage.js";

// An ordering node only appends to its files, so an instant of its life is a list of file lengths. Nodes are paused
// just while those are read, and the bytes are copied once they run again. Only consenters and batchers decide
// anything. The others hold copies of what those decided, so they are measured first and are never paused.

const ATTEMPTS = 8;
/** After this the guard resumes the nodes, whatever the run is doing. */
const LONGEST_PAUSE_MS = 5000;
/** A write that was under way at the instant has ended by then, on any node that runs. */
const LONGEST_WRITE_MS = 5000;

/** One of a series, of which only the last is written to. */
const isNumbered = (path: string) => isBlockFile(path) || isWalFile(path);
const isLevelDbJournal = (path: string) => /\/(\d+\.log|MANIFEST-\d+)$/.test(path);
const isDisposable = (path: string) => /\/(LOCK|LOG|LOG\.old)$/.test(path);

/** The node moved to another file at the wrong moment. */
class InconsistentCopy extends Error {}

/** One node's files at the instant of the backup. */
class NodeCopy {
  readonly store: NodeStorage;
  /** What only the node itself can show. The rest is found in the copy. */
  readonly damage: Damage[] = [];
  #files: string[] = [];
  /** The last file of each series, by folder. */
  #lastIn = new Map<string, string>();
  #sizes = new Map<string, number>();

  constructor(
    readonly node: NodeHandle,
    private readonly stage: Stage,
    private readonly run: Run,
  ) {
    this.store = storageOf(node, run);
  }

  async #listing(): Promise<string[]> {
    return (await this.store.list()).filter((path) => !isDisposable(path));
  }

  #changed(path: string): InconsistentCopy {
    return new InconsistentCopy(`${this.node.name} changed ${path}`);
  }

  async list(): Promise<void> {
    this.#files = await this.#listing();
    this.#lastIn = new Map(this.#files.filter(isNumbered).map((path) => [posix.dirname(path), path]));
    refuseGaps(this.node, this.#files);
  }

  async measure(): Promise<void> {
    const growing = [...this.#lastIn.values(), ...this.#files.filter(isLevelDbJournal)];
    this.#sizes = await this.store.sizesOf(growing);
    const gone = growing.find((path) => !this.#sizes.has(path));
    if (gone !== undefined) throw this.#changed(gone);
  }

  #staged(path: string): string {
    return `${PATHS.store(this.node.name)}/${path}`;
  }

  async #fetch(path: string, size: number, isSealed = false): Promise<string> {
    this.run.signal.throwIfAborted();
    const target = this.stage.reserve(this.#staged(path));
    if (!(await this.store.fetch(path, size, target, isSealed))) throw this.#changed(path);
    return target;
  }

  /** Copies the files that the node may soon delete, and makes sure that the list was still true in the pause. */
  async copyJournals(): Promise<void> {
    this.stage.withdraw(PATHS.store(this.node.name));
    for (const path of this.#files.filter((each) => !isBlockFile(each))) {
      const size = this.#sizes.get(path) ?? (await this.store.stat(path))?.size;
      if (size === undefined) throw this.#changed(path);
      await this.#fetch(path, size);
      await this.stage.add(this.#staged(path));
    }
    if (!decidesOrder(this.node.role)) return;
    const known = new Set(this.#files);
    for (const added of (await this.#listing()).filter((path) => !known.has(path))) {
      // A file that went on growing after the pause was still the last of its series during it.
      const last = isNumbered(added) ? this.#lastIn.get(posix.dirname(added)) : undefined;
      if (!last || ((await this.store.stat(last))?.size ?? 0) <= this.#sizes.get(last)!) throw this.#changed(added);
    }
  }

  /** Leaves out a write that was under way. Any other bytes stay, so that nothing of a damaged file is lost. */
  async #copyLastFile(path: string, size: number): Promise<Tip | undefined> {
    const target = await this.#fetch(path, size);
    const shape = shapeOfBlockFile(target);
    const end = shape === "damaged" ? undefined : endOfBlockFile(target);
    if (end && shape === "torn") {
      const hasGrown = async () => ((await this.store.stat(path))?.size ?? 0) > size;
      if (await pollUntil(hasGrown, LONGEST_WRITE_MS, 100)) truncateSync(target, end.wholeBytes);
      else this.damage.push({ node: this.node.name, problem: `${path} is cut: it ends inside a block` });
    }
    await this.stage.add(this.#staged(path));
    return end?.tip;
  }

  #tipOfSealed(path: string): Tip | undefined {
    const copy = `${this.stage.folder}/${this.#staged(path)}`;
    return shapeOfBlockFile(copy) === "whole" ? endOfBlockFile(copy).tip : undefined;
  }

  /** Gives the tip of each chain. */
  async copyBlocks(): Promise<Record<string, Tip>> {
    const tips: Record<string, Tip> = {};
    for (const path of this.#files.filter(isBlockFile).reverse()) {
      const chain = posix.basename(posix.dirname(path));
      const staged = this.#staged(path);
      const size = this.#sizes.get(path);
      if (size !== undefined) {
        const tip = await this.#copyLastFile(path, size);
        if (tip) tips[chain] = tip;
        continue;
      }
      const facts = await this.store.stat(path);
      if (!facts) throw this.#changed(path);
      if (!this.stage.reuse(staged, facts)) {
        await this.#fetch(path, facts.size, true);
        await this.stage.add(staged, facts);
      }
      const tip = tips[chain] ?? this.#tipOfSealed(path);
      if (tip) tips[chain] = tip;
    }
    return tips;
  }
}

const NEEDED_FOLDERS: Partial<Record<NodeHandle["role"], readonly string[]>> = {
  router: ["config.pb.bin"],
  batcher: ["chains", "config.pb.bin", "wal"],
  consenter: ["chains", "batchDB", "wal"],
  assembler: ["chains"],
  sidecar: ["chains"],
};

function refuseGaps({ name, role, partyId }: NodeHandle, files: readonly string[]): void {
  const known = new Set(files);
  const before = (path: string) =>
    path.replace(/\d+$/, (digits) => String(Number(digits) - 1).padStart(digits.length, "0"));
  const gap = [
    ...(NEEDED_FOLDERS[role] ?? []).filter((folder) => !files.some((path) => path.startsWith(`${folder}/`))),
    ...files
      .filter((path) => isBlockFile(path) && !/_0+$/.test(path))
      .map(before)
      .filter((path) => !known.has(path)),
  ].at(0);
  if (gap === undefined) return;
  throw new FabricXError(
    `${name} has lost data/store/${gap}, so no backup was made. Repair it first: "fabricx restore --party ${partyId}".`,
  );
}

/** Gives how long the nodes were held. */
async function measureTogether(copies: readonly NodeCopy[], run: Run): Promise<number> {
  await run.guard.confirmAlive();
  const nodes = copies.map(({ node }) => node);
  const cancelCleanup = await run.guard.add({ kind: "resume", nodes, withinMs: LONGEST_PAUSE_MS });
  const started = performance.now();
  try {
    await finishAll(copies.map(({ store }) => store.freeze()));
    await finishAll(copies.map((copy) => copy.measure()));
    const stillFrozen = await finishAll(copies.map(({ store }) => store.isFrozen()));
    if (stillFrozen.includes(false)) throw new InconsistentCopy("a node ran during the pause");
  } finally {
    // When this fails, the task stays with the guard, which goes on trying.
    await finishAll(copies.map(({ store }) => store.thaw()));
    cancelCleanup();
  }
  return performance.now() - started;
}

export interface ConsistentCopy {
  readonly time: Date;
  /** The longest pause, when there had to be several. */
  readonly pausedMs: number;
  /** Copies the block files, which stay as they are however long it takes. Gives each node's tips. */
  copyBlocks(): Promise<Map<string, Record<string, Tip>>>;
  /** The block files that turned out to be cut. */
  damage(): Damage[];
}

/** Fixes one instant across the nodes, and stages the files that would not keep. */
export async function copyAtOneInstant(nodes: readonly NodeHandle[], stage: Stage, run: Run): Promise<ConsistentCopy> {
  const copies = nodes.map((node) => new NodeCopy(node, stage, run));
  const deciders = copies.filter(({ node }) => decidesOrder(node.role));
  const followers = copies.filter(({ node }) => !decidesOrder(node.role));
  const copyBlocks = async () =>
    new Map(await finishAll(copies.map(async (copy) => [copy.node.name, await copy.copyBlocks()] as const)));
  let pausedMs = 0;
  for (let attempt = 1; ; attempt++) {
    run.signal.throwIfAborted();
    try {
      const time = new Date();
      await finishAll(followers.map((copy) => copy.list().then(() => copy.measure())));
      await finishAll(deciders.map((copy) => copy.list()));
      if (deciders.length > 0) pausedMs = Math.max(pausedMs, Math.ceil(await measureTogether(deciders, run)));
      await finishAll(copies.map((copy) => copy.copyJournals()));
      return { time, pausedMs, copyBlocks, damage: () => copies.flatMap(({ damage }) => damage) };
    } catch (error) {
      if (!(error instanceof InconsistentCopy)) throw error;
      if (attempt < ATTEMPTS) continue;
      throw new FabricXError(
        `No clean instant was found in ${ATTEMPTS} tries (${error.message}). Try again, or use --stopped.`,
      );
    }
  }
}
