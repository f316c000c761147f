import { FabricXError } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { plural } from "../../util/text.js";
import type { Repository } from "../repository/restic.js";
import { listSnapshots, type Snapshot } from "../repository/snapshots.js";
import { type Download, downloadBackup, UnusableBackupError } from "./download.js";

/** Each try is a whole download. */
const MAX_TRIED = 10;

interface Request {
  readonly repository: Repository;
  readonly snapshot: Snapshot;
  readonly folder: string;
  readonly nodes?: readonly string[];
  readonly progress: Progress;
}

async function adviceOnOthers({ repository, snapshot, folder, nodes, progress }: Request): Promise<string> {
  const others = (await listSnapshots(repository))
    .filter(
      ({ id, genesisHash, restorable }) => id !== snapshot.id && genesisHash === snapshot.genesisHash && restorable,
    )
    .reverse();
  for (const other of others.slice(0, MAX_TRIED)) {
    const id = other.id.slice(0, 8);
    progress(`Looking for a backup that works: trying ${id} of ${other.time}`);
    try {
      await downloadBackup(repository, other, folder, nodes);
      return `The newest backup that works is ${id} of ${other.time}, with ${plural(other.height, "block")}: "fabricx restore ${id}".`;
    } catch (error) {
      if (!(error instanceof UnusableBackupError)) throw error;
    }
  }
  return others.length > MAX_TRIED
    ? `The newest ${MAX_TRIED} others do not work either. Choose an older one from "fabricx snapshots", or a copy with --repository.`
    : "No other backup in this repository works. Choose a copy with --repository.";
}

/** Never takes an older backup by itself, since that loses transactions. It names the one to ask for. */
export async function downloadOrNameAnother(request: Request): Promise<Download> {
  const { repository, snapshot, folder, nodes, progress } = request;
  progress(`Downloading and verifying backup ${snapshot.id.slice(0, 8)} of ${snapshot.time}`);
  try {
    return await downloadBackup(repository, snapshot, folder, nodes);
  } catch (error) {
    if (!(error instanceof UnusableBackupError)) throw error;
    const advice = await adviceOnOthers(request).catch(
      (cause: Error) => `The other backups could not be tried. ${cause.message}`,
    );
    throw new FabricXError(`${error.message}\n${advice}`);
  }
}
