import { join } from "node:path";
import { loadNetwork, readManifest } from "../../manifest/store.js";
import { removeTree } from "../../os/file-trees.js";
import { backupsFolder } from "../../os/folders.js";
import { FabricXError } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { NO_DRILL } from "../consortium.js";
import { describeDamage } from "../inspection/index.js";
import { destinationsOf } from "../job.js";
import { Repository } from "../repository/restic.js";
import { withOwnLogin } from "../restore/relocate.js";
import { downloadSource } from "../restore/source.js";
import { narrowingOf } from "../restore/target.js";
import { runTask } from "../run/task.js";
import { chooseSnapshot, type ChosenJob } from "../selection.js";
import { rehearseInIsolation } from "./isolation.js";
import { withOwnDatabases } from "./own-databases.js";

export interface DrillResult {
  readonly ok: true;
  readonly id: string;
  /** Present when shipped blocks continued that backup. */
  readonly history?: string;
  readonly network: string;
  readonly time: string;
  readonly height: number;
  /** From the first word with the repository to a new transaction on every committer. */
  readonly recoverySeconds: number;
  /** How old the backup was when the drill began: what a disaster at that moment would have lost. */
  readonly dataAgeSeconds: number;
  /** The transaction that the copy committed, and its block. */
  readonly txId: string;
  readonly blockNumber: number;
}

/** Restores a backup, or else the newest point, into a copy that cannot reach the live network, proves it, and removes it. */
export async function drill(chosen: ChosenJob, id: string | undefined, progress: Progress) {
  const [destination] = destinationsOf(chosen);
  const network = chosen.network ?? (await chooseSnapshot(chosen, new Repository(destination), id)).network;
  const job = { ...chosen, network };
  return runTask<DrillResult>(job, "drill", progress, async (run) => {
    const startedAt = Date.now();
    const snapshot = await chooseSnapshot(job, new Repository(destination, run), id);
    const scratch = join(backupsFolder(network, job.home), "drill");
    const cancelCleanup = await run.guard.add({ kind: "remove", path: scratch });
    try {
      removeTree(scratch);
      const target = narrowingOf({ id }) === undefined ? {} : undefined;
      const source = await downloadSource({
        job,
        destination,
        snapshot,
        target,
        folder: join(scratch, "download"),
        run,
      });
      const downloaded = source.backup;
      const { damaged = [] } = downloaded.index;
      if (damaged.length > 0) run.warn(`Damaged in the backup: ${describeDamage(damaged)}. The other copies serve.`);
      if (readManifest(downloaded.networkFolder)?.consortium) {
        throw new FabricXError(`There is no drill here: ${NO_DRILL.message}. ${NO_DRILL.fix}.`);
      }
      const backup = await withOwnDatabases(downloaded);
      const original = await withOwnLogin(loadNetwork(backup.networkFolder));
      progress("Restoring it into an isolated copy, to commit a transaction and audit the ledger");
      const { recoveredAt, ...committed } = await rehearseInIsolation(original, backup, scratch, run);
      const { time, ledger } = downloaded.index;
      const proven = { id: source.id, history: source.history, network: snapshot.network, time, height: ledger.height };
      const figures = {
        recoverySeconds: (recoveredAt - startedAt) / 1000,
        dataAgeSeconds: Math.max(0, startedAt - Date.parse(time)) / 1000,
      };
      return {
        result: { ok: true, ...proven, ...figures, ...committed },
        isDegraded: damaged.length > 0,
      };
    } finally {
      removeTree(scratch);
      cancelCleanup();
    }
  });
}
