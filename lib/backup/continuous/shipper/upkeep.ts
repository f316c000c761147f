import { statSync } from "node:fs";
import { join } from "node:path";
import { networkFolder } from "../../../os/folders.js";
import { BusyError } from "../../../os/lock.js";
import { TIMELINE_FILE } from "../../timeline.js";
import { type Catalogue, readArchive } from "../catalogue.js";
import { coverageOf, historiesIn } from "../history.js";
import { archive, dropUnneeded, passTurn, sendOutbox } from "./archiving.js";
import type { BaseBackups } from "./base-backups.js";
import { type Context, pause } from "./context.js";
import { recordsStamp, shipRecords } from "./records.js";
import type { Spool } from "./spool.js";
import type { Uploads } from "./uploads.js";

const LOOK_MS = 250;
const RETRY_MS = 2000;
const MINUTE_MS = 60_000;
/** A node's config can change with no sign on this machine, when `up` runs on another. */
const RECORDS_MS = 60 * MINUTE_MS;
const DAY_MS = 1440 * MINUTE_MS;

/** All that a shipper does in the main repository. None of it holds up the uploads of new entries. */
export class Upkeep {
  /** Of the records that were last found to be in the repository. */
  #stamp: string | undefined;
  #lacksBase = true;
  #baseTries = 0;
  #catalogue: Catalogue | undefined;
  #listedAt = 0;
  #recordsDueAt = 0;
  #archiveDueAt: number;

  constructor(
    private readonly context: Context,
    private readonly spool: Spool,
    private readonly uploads: Uploads,
    private readonly bases: BaseBackups,
  ) {
    this.#archiveDueAt = performance.now() + context.pace.archiveMs;
  }

  /** Tells which `up` or restore the repository is level with. */
  get stamp(): string | undefined {
    return this.#lacksBase ? undefined : this.#stamp;
  }

  get backupTime(): string | undefined {
    return this.#catalogue?.backups.findLast(({ restorable }) => restorable)?.time;
  }

  /** What can be restored of the spool's history. It is not known until the repository has been listed, and has an entry. */
  coverage() {
    if (!this.#catalogue) return undefined;
    const newest = this.uploads.last && { ...this.uploads.last, isRecent: true };
    const parts = [...this.#catalogue.parts, ...this.context.outbox.parts(), ...(newest ? [newest] : [])];
    const histories = historiesIn(parts);
    const own = [this.spool.segment.id, this.spool.segment.follows];
    const history = histories.find(({ stretches }) => own.includes(stretches.at(-1)!.segment.id));
    return history && coverageOf(history, histories, { ...this.#catalogue, parts });
  }

  async #list(): Promise<Catalogue> {
    const { target } = this.context;
    const listedAt = performance.now();
    this.#catalogue = await readArchive(target.main, target.owner);
    this.#listedAt = listedAt;
    return this.#catalogue;
  }

  async #keepRecords(catalogue: Catalogue): Promise<void> {
    const { job, folder } = this.context;
    const stamp = recordsStamp(job);
    if (stamp === this.#stamp && performance.now() < this.#recordsDueAt) return;
    const request = { ...this.context, scratch: join(folder, "records"), newest: catalogue.records.at(-1) };
    const isComplete = await shipRecords(request);
    await this.#list();
    this.#stamp = stamp;
    this.#recordsDueAt = performance.now() + (isComplete ? RECORDS_MS : MINUTE_MS);
  }

  #keepBase(): void {
    const { home, network, spec } = this.context.job;
    const newest = Date.parse(this.backupTime ?? "") || 0;
    // A party can be restored alone only from a backup that is later than the last restore.
    const restoredAt = statSync(join(networkFolder(network, home), TIMELINE_FILE), { throwIfNoEntry: false })?.mtimeMs;
    const coverage = this.coverage();
    this.#lacksBase = newest <= (restoredAt ?? 0) || (coverage !== undefined && !coverage.window);
    const isDue = spec.schedule === undefined && Date.now() - newest > DAY_MS;
    if (!this.#lacksBase && !isDue) this.#baseTries = 0;
    else if (this.bases.request(!this.#lacksBase, this.#baseTries)) this.#baseTries++;
  }

  async #keepArchive(): Promise<void> {
    const { context, spool, uploads } = this;
    if (context.outbox.parts().length > 0) await sendOutbox(context).then(() => this.#list());
    if (performance.now() < this.#archiveDueAt) return;
    // After a failure too, since each try may lock the repository.
    this.#archiveDueAt = performance.now() + context.pace.archiveMs;
    const isNew = spool.end.height > spool.archivedHeight;
    if (isNew) await archive(context, spool, this.#catalogue!);
    const catalogue = await this.#list();
    if (isNew) await passTurn(context, spool, uploads);
    await dropUnneeded(context, catalogue);
  }

  async #round(): Promise<void> {
    const { problems, signal } = this.context;
    while (this.#listedAt <= this.bases.endedAt) await this.#list();
    const keepRecords = () =>
      this.#keepRecords(this.#catalogue!).catch((error: unknown) => {
        if (!(error instanceof BusyError)) throw error;
      });
    // Before the records, whose stamp must not say that all is there while a restore has made a new backup due.
    this.#keepBase();
    const hasRecords = await problems.attempt("shipping the keys and config", keepRecords, signal);
    const wasDue = performance.now() >= this.#archiveDueAt || this.context.outbox.parts().length > 0;
    const isArchived = !wasDue || (await problems.attempt("archiving", () => this.#keepArchive(), signal));
    if (!hasRecords || !isArchived) await pause(RETRY_MS, signal);
  }

  async run(): Promise<void> {
    const { problems, signal } = this.context;
    while (!signal.aborted) {
      const hasWorked = await problems.attempt("listing", () => this.#round(), signal);
      await pause(hasWorked ? LOOK_MS : RETRY_MS, signal);
    }
  }
}
