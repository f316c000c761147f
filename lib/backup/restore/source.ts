import type { OpenableDestination } from "../job.js";
import { Repository } from "../repository/restic.js";
import type { Snapshot } from "../repository/snapshots.js";
import type { Run } from "../run/task.js";
import { type ChosenJob, shippingJobOf } from "../selection.js";
import type { Download } from "./download.js";
import { downloadOrNameAnother } from "./fallback.js";
import { downloadPoint } from "./point/index.js";
import type { PointTarget } from "./point/target.js";

interface Request {
  readonly job: ChosenJob;
  readonly destination: OpenableDestination;
  /** The backup that was named, or else the newest. */
  readonly snapshot: Snapshot;
  /** It is absent when that backup itself is wanted. */
  readonly target?: PointTarget;
  /** Only these nodes' share. */
  readonly nodes?: readonly string[];
  readonly folder: string;
  readonly run: Run;
}

/** What a restore or a drill works from. */
export interface Source {
  readonly backup: Download;
  /** Of the whole backup that it is, or that it continues. */
  readonly id: string;
  /** Present when it is a shipped point. */
  readonly history?: string;
}

export async function downloadSource({
  job,
  destination,
  snapshot,
  target,
  nodes,
  folder,
  run,
}: Request): Promise<Source> {
  const rolled =
    target && (await downloadPoint({ destination, newest: snapshot, job: shippingJobOf(job), target, folder, run }));
  if (rolled) return { backup: rolled.backup, id: rolled.base.id, history: rolled.history };
  const repository = new Repository(destination, run);
  const backup = await downloadOrNameAnother({ repository, snapshot, folder, nodes, progress: run.progress });
  return { backup, id: snapshot.id };
}
