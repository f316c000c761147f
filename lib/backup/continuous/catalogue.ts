import type { Cancellation } from "../../os/child-process.js";
import { messageOf } from "../../util/errors.js";
import type { OpenableDestination } from "../job.js";
import { Repository, ResticError } from "../repository/restic.js";
import { BACKUP_TAG, type Snapshot, snapshotsIn } from "../repository/snapshots.js";
import { type Owner, type Part, readShipped, type Records, SHIPPED_TAG, type Stored } from "./labels.js";
import { recentDestinations } from "./recent.js";

export interface PlacedPart extends Stored<Part> {
  readonly repository: Repository;
  /** It is in one of the two small repositories. */
  readonly isRecent: boolean;
}

/** What one repository holds of a network. Each list is oldest first. */
export interface Catalogue {
  readonly job?: string;
  readonly backups: readonly Snapshot[];
  readonly records: readonly Stored<Records>[];
  readonly parts: readonly PlacedPart[];
  /** Why the newest entries may be missing from it. */
  readonly problems: readonly string[];
}

type Whose = Pick<Owner, "genesisHash"> & Partial<Owner>;

/** Of the main repository alone. */
export async function readArchive(repository: Repository, { genesisHash, job }: Whose): Promise<Catalogue> {
  const listing = await repository.snapshots(BACKUP_TAG, SHIPPED_TAG);
  const shipped = readShipped(listing, genesisHash, job);
  return {
    ...shipped,
    backups: snapshotsIn(listing).filter((each) => each.genesisHash === genesisHash),
    parts: shipped.parts.map((part) => ({ ...part, repository, isRecent: false })),
    problems: [],
  };
}

/** A small repository that was never made holds nothing. */
export async function listRecent(repository: Repository, { genesisHash, job }: Whose): Promise<PlacedPart[]> {
  try {
    const { parts } = readShipped(await repository.snapshots(SHIPPED_TAG), genesisHash, job);
    return parts.map((part) => ({ ...part, repository, isRecent: true }));
  } catch (error) {
    if (error instanceof ResticError && error.reason === "absent") return [];
    throw error;
  }
}

/** Each upload into a small repository repeats the one before it, so only a segment's last counts. */
export function lastOfEachSegment(parts: readonly PlacedPart[]): PlacedPart[] {
  const ordered = parts.toSorted((a, b) => a.end.height - b.end.height);
  return [...new Map(ordered.map((part) => [part.segment.id, part])).values()];
}

export async function readCatalogue(
  destination: OpenableDestination,
  owner: Omit<Owner, "job"> & Partial<Owner>,
  cancellation: Cancellation = {},
): Promise<Catalogue> {
  const main = new Repository(destination, cancellation);
  const archive = await readArchive(main, owner);
  const { job } = archive;
  if (job === undefined || archive.records.length === 0) return archive;
  const problems: string[] = [];
  const list = async (inner: OpenableDestination) => {
    const repository = new Repository(inner, cancellation);
    try {
      const parts = await listRecent(repository, { ...owner, job });
      const [unreadable] = repository.unreadableSnapshots;
      if (unreadable) problems.push(`Snapshot ${unreadable} of ${repository.address} cannot be read.`);
      return lastOfEachSegment(parts);
    } catch (error) {
      if (!(error instanceof ResticError)) throw error;
      problems.push(messageOf(error));
      return [];
    }
  };
  const recent = await Promise.all((await recentDestinations(main, destination, { ...owner, job })).map(list));
  return { ...archive, parts: [...archive.parts, ...recent.flat()], problems };
}
