import { join } from "node:path";
import { removeTree } from "../../../os/file-trees.js";
import { FabricXError } from "../../../util/errors.js";
import { plural } from "../../../util/text.js";
import { type Catalogue, readCatalogue } from "../../continuous/catalogue.js";
import { DamagedEntryError } from "../../continuous/entries.js";
import { coverageOf, historiesIn, type History, lastStretchOf } from "../../continuous/history.js";
import type { OpenableDestination } from "../../job.js";
import { Repository, ResticError } from "../../repository/restic.js";
import type { Snapshot } from "../../repository/snapshots.js";
import type { Run } from "../../run/task.js";
import { type Download, downloadBackup, downloadRecords, UnusableBackupError } from "../download.js";
import { basesOf, chooseHistory, choosePoint, type Point } from "./choose.js";
import { rollForward } from "./roll-forward.js";
import { ShippedEntries } from "./shipped-entries.js";
import { describeTarget, flagsOf, isNewest, type PointTarget } from "./target.js";

/** A live shipper replaces its snapshots, and may do so between a listing and a download. */
const LISTINGS = 3;

export interface PointRequest {
  readonly destination: OpenableDestination;
  /** The network's newest backup. */
  readonly newest: Snapshot;
  readonly job?: string;
  readonly target: PointTarget;
  readonly folder: string;
  readonly run: Run;
}

/** A whole backup of one point, as if one had been taken then. */
export interface RolledBackup {
  readonly backup: Download;
  /** The backup that it continues. */
  readonly base: Snapshot;
  readonly history: string;
}

function outsideWindow(history: History, catalogue: Catalogue, target: PointTarget): FabricXError {
  const all = historiesIn(catalogue.parts);
  const same = all.find((each) => lastStretchOf(each).segment.id === lastStretchOf(history).segment.id);
  const { window } = coverageOf(same ?? history, all, catalogue);
  const advice = window
    ? `The earliest is block ${window.from.height - 1} of ${window.from.time}. "fabricx snapshots" lists whole backups, which restore by their id`
    : 'Restore a whole backup by its id, from "fabricx snapshots"';
  return new FabricXError(`No point ${describeTarget(target)} can be restored. Nothing was changed. ${advice}.`);
}

/** The shipper may have been down, or switched off, while the schedule went on. */
function isLater({ restorable, time, height }: Snapshot, point: Point, history: History): boolean {
  const isOfHistory = time > lastStretchOf(history).segment.since;
  return restorable && (time > point.time || (isOfHistory && height > point.height));
}

async function rollTo(point: Point, shipped: ShippedEntries, catalogue: Catalogue, request: PointRequest) {
  const { destination, newest, target, folder, run } = request;
  const repository = new Repository(destination, run);
  const failures: string[] = [];
  for await (const base of basesOf(point, shipped, catalogue)) {
    run.progress(
      `Downloading and verifying backup ${base.id.slice(0, 8)} of ${base.time}, and the ${plural(point.height - base.height, "block")} shipped since`,
    );
    const records = await downloadRecords(repository, { ...newest, id: point.records.id }, join(folder, "point"));
    try {
      const download = await downloadBackup(repository, base, join(folder, "base"));
      const backup = await rollForward(records, download, { shipped, point, beforeTx: target.beforeTx });
      return { backup, base };
    } catch (error) {
      if (!(error instanceof UnusableBackupError)) throw error;
      // An earlier backup reaches the same point, so nothing is lost by taking it.
      run.warn(error.message);
      failures.push(error.message);
    } finally {
      removeTree(join(folder, "base"));
    }
  }
  if (failures.length > 0) throw new UnusableBackupError(failures.join("\n"));
  return undefined;
}

async function attempt(request: PointRequest, catalogue: Catalogue): Promise<RolledBackup | undefined> {
  const { newest, target, folder, run } = request;
  const [flag] = flagsOf(target);
  const [problem] = catalogue.problems;
  if (problem && !flag)
    throw new ResticError(`The last minutes of shipped blocks cannot be read. ${problem}`, "damaged");
  const history = chooseHistory(catalogue, target);
  if (!history) {
    if (!flag) return undefined;
    throw new FabricXError(
      `${flag} needs shipped blocks, and the repository has none of this network. Set "continuous: true" on the backup. "fabricx snapshots" lists whole backups, which restore by their id.`,
    );
  }
  const shipped = new ShippedEntries(history, catalogue.parts, join(folder, "entries"));
  const point = await choosePoint(shipped, catalogue, target);
  if (!flag && (!point || isLater(newest, point, history))) return undefined;
  const rolled = point && (await rollTo(point, shipped, catalogue, request));
  if (!rolled && flag) throw outsideWindow(history, catalogue, target);
  if (!rolled) return void run.warn("No backup reaches the shipped blocks, so they are left out.");
  if (problem) run.warn(`The last minutes of shipped blocks cannot be read, and may hold a nearer point. ${problem}`);
  if (point.passedOver > 0) {
    const what = isNewest(target) ? "The newest" : "The next";
    run.warn(
      `${what} ${plural(point.passedOver, "block")} belong to a change of the parties' keys that had not ended, so the network cannot go on from them.`,
    );
  }
  return { ...rolled, history: lastStretchOf(history).segment.id };
}

function adviceAfter(error: Error, { parts }: Catalogue, { id }: Snapshot): FabricXError {
  const archived = historiesIn(parts.filter(({ isRecent }) => !isRecent))[0];
  const reach = archived && lastStretchOf(archived).parts.at(-1)!.end.height;
  const earlier = reach === undefined ? "" : `Try an earlier point, such as --to-block ${reach - 1}. `;
  return new FabricXError(
    `${error.message}\nNothing was changed. ${earlier}The newest whole backup is ${id.slice(0, 8)}: "fabricx restore ${id.slice(0, 8)}".`,
  );
}

/** Gives nothing when no point was asked for and the newest backup is the best that there is. */
export async function downloadPoint(request: PointRequest): Promise<RolledBackup | undefined> {
  const { destination, newest, job, folder, run } = request;
  for (let listing = 1; ; listing++) {
    const catalogue = await readCatalogue(destination, { ...newest, job }, run);
    try {
      removeTree(folder);
      return await attempt(request, catalogue);
    } catch (error) {
      const isOfRepository = error instanceof ResticError || error instanceof DamagedEntryError;
      if (isOfRepository && listing < LISTINGS) continue;
      throw isOfRepository || error instanceof UnusableBackupError ? adviceAfter(error, catalogue, newest) : error;
    } finally {
      removeTree(join(folder, "entries"));
    }
  }
}
