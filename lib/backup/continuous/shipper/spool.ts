import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { removeTree } from "../../../os/file-trees.js";
import { readVersioned, toJson, writePrivateFile } from "../../../os/files.js";
import {
  DamagedEntryError,
  encodeEntry,
  type Entry,
  entryFileName,
  entryFilesIn,
  firstBlockOf,
  heightAfter,
  lastEntryIn,
  type Position,
  positionAfter,
  readEntries,
} from "../entries.js";
import type { Part, Segment } from "../labels.js";

const FORMAT = 1;
const FILE_BYTES = 64 * 1024 * 1024;

interface SpoolState {
  readonly format: number;
  readonly segment: Segment;
  /** The segment that was closed for this one. */
  readonly closed?: string;
  /** What the main repository has of the segment, and as which snapshot. */
  readonly archived?: { readonly height: number; readonly id: string };
  /** Which of the two small repositories is in use. */
  readonly turn: 0 | 1;
}

export const newSegmentId = () => randomBytes(4).toString("hex");

/** Describes a folder of a segment's entries. */
export function partIn(folder: string, segment: Segment, last = lastEntryIn(folder)): Part | undefined {
  const [first] = entryFilesIn(folder);
  if (!first || !last) return undefined;
  const time = new Date(last.time).toISOString();
  return { segment, firstBlock: first.firstBlock, end: positionAfter(last), time, membership: last.membership };
}

/**
 * One segment on this machine's disk. New entries go into small files in `recent`, which are gathered into large ones
 * in `archive`. Each upload is of one whole folder, so it replaces the one before. Deleting it all costs only time.
 */
export class Spool {
  readonly recent: string;
  readonly archive: string;
  #state: SpoolState;
  #last: Entry | undefined;
  #open: { path: string; bytes: number } | undefined;

  private constructor(
    readonly folder: string,
    state: SpoolState,
  ) {
    this.recent = join(folder, "recent");
    this.archive = join(folder, "archive");
    this.#state = state;
    for (const each of [this.recent, this.archive]) fs.mkdirSync(each, { recursive: true, mode: 0o700 });
  }

  static create(folder: string, segment: Segment): Spool {
    removeTree(folder);
    const spool = new Spool(folder, { format: FORMAT, segment, turn: 0 });
    spool.#save({});
    return spool;
  }

  /** Nothing, when there is none or it is damaged. */
  static open(folder: string): Spool | undefined {
    try {
      const state = readVersioned<SpoolState>(join(folder, "state.json"), FORMAT);
      const spool = state && new Spool(folder, state);
      if (spool) spool.#recover();
      return spool;
    } catch {
      return undefined;
    }
  }

  /** After a kill or a power cut, keeps the entries that are whole and follow each other. */
  #recover(): void {
    for (const { path, firstBlock } of entryFilesIn(this.archive)) {
      if (firstBlock < this.segment.start.height) fs.rmSync(path);
    }
    this.#last = lastEntryIn(this.archive);
    for (const { path } of entryFilesIn(this.recent)) {
      let wholeBytes = 0;
      try {
        for (const { entry, bytes } of readEntries(path)) {
          if (firstBlockOf(entry) > this.end.height) break;
          if (heightAfter(entry) > this.end.height) this.#last = entry;
          wholeBytes += bytes.length;
        }
      } catch (error) {
        if (!(error instanceof DamagedEntryError)) throw error;
      }
      if (wholeBytes === 0) fs.rmSync(path);
      else fs.truncateSync(path, wholeBytes);
    }
  }

  #save(changes: Partial<SpoolState>): void {
    const state = { ...this.#state, ...changes };
    writePrivateFile(join(this.folder, "state.json"), toJson(state));
    this.#state = state;
  }

  get state(): SpoolState {
    return this.#state;
  }

  get segment(): Segment {
    return this.#state.segment;
  }

  get end(): Position {
    return this.#last ? positionAfter(this.#last) : this.segment.start;
  }

  get archivedHeight(): number {
    return this.#state.archived?.height ?? this.segment.start.height;
  }

  append(entry: Entry): void {
    const bytes = encodeEntry(entry);
    const file = (this.#open ??= { path: join(this.recent, entryFileName(firstBlockOf(entry))), bytes: 0 });
    try {
      fs.writeFileSync(file.path, bytes, { mode: 0o600, flag: file.bytes === 0 ? "w" : "a" });
    } catch (error) {
      // On a full disk the file now ends inside the entry, so nothing may follow in it.
      this.closeFile();
      throw error;
    }
    this.#last = entry;
    file.bytes += bytes.length;
    if (file.bytes >= FILE_BYTES) this.closeFile();
  }

  /** The next entry begins a new file, so that restic need not read this one again and again. */
  closeFile(): void {
    this.#open = undefined;
  }

  /** Drops what the main repository has from `recent`, and describes the rest. No upload of it may be under way. */
  recentPart(): Part | undefined {
    const files = entryFilesIn(this.recent);
    for (const [index, { path }] of files.entries()) {
      if ((files[index + 1]?.firstBlock ?? this.end.height) <= this.archivedHeight) fs.rmSync(path);
    }
    return this.#last && partIn(this.recent, this.segment, this.#last);
  }

  /** Copies the entries so far into `archive`, and describes that. */
  async gather(): Promise<Part | undefined> {
    this.closeFile();
    const files = entryFilesIn(this.recent);
    const until = this.end.height;
    const draft = join(this.folder, "gathering");
    let last = lastEntryIn(this.archive);
    let first: number | undefined;
    const heightSoFar = () => (last ? heightAfter(last) : this.segment.start.height);
    const finishFile = async () => {
      if (first === undefined) return;
      const file = await fs.promises.open(draft, "r");
      await file.sync().finally(() => file.close());
      fs.renameSync(draft, join(this.archive, entryFileName(first)));
      first = undefined;
    };
    fs.rmSync(draft, { force: true });
    for (const [index, { path }] of files.entries()) {
      if ((files[index + 1]?.firstBlock ?? until) <= heightSoFar()) continue;
      for (const { entry, bytes } of readEntries(path)) {
        if (heightAfter(entry) <= heightSoFar()) continue;
        if (firstBlockOf(entry) > heightSoFar())
          throw new DamagedEntryError(`${this.recent} lacks block ${heightSoFar()}`);
        fs.appendFileSync(draft, bytes, { mode: 0o600 });
        first ??= firstBlockOf(entry);
        last = entry;
        // New entries must not wait for this.
        await setImmediate();
      }
      if (first !== undefined && fs.statSync(draft).size >= FILE_BYTES) await finishFile();
    }
    await finishFile();
    return last && partIn(this.archive, this.segment, last);
  }

  get archiveBytes(): number {
    return entryFilesIn(this.archive).reduce((sum, { path }) => sum + fs.statSync(path).size, 0);
  }

  markArchived({ end }: Part, id: string): void {
    this.#save({ archived: { height: end.height, id } });
  }

  /** Begins the next segment where the archived part of this one ends. */
  closeSegment({ end, time }: Part, serial: number): void {
    const { id: closed, origin } = this.segment;
    const segment = { id: newSegmentId(), serial, follows: closed, start: end, since: time, origin };
    this.#save({ segment, closed, archived: undefined });
    for (const { path } of entryFilesIn(this.archive)) fs.rmSync(path);
  }

  takeTurn(turn: 0 | 1): void {
    this.#save({ turn });
  }
}
