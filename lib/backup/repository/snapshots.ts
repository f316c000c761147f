import type { Repository, ResticSnapshot } from "./restic.js";

/** Every whole backup has it. The others are `KEY=VALUE`, so that a listing needs no download. */
export const BACKUP_TAG = "fabricx";

/** What a backup's tags say. */
export interface Labels {
  readonly network: string;
  /** Tells apart networks that share a name. */
  readonly genesisHash: string;
  readonly job: string;
  /** The number of blocks. */
  readonly height: number;
  /** Of the last block's header. Shipped entries continue only a backup that has it. */
  readonly hash?: string;
  /** The number of blocks that they must continue from. A committer may have been measured a few blocks later. */
  readonly orderedHeight?: number;
  readonly bytes: number;
  /** False when a party was down, or a node's data was damaged. */
  readonly complete: boolean;
  /** False when so much was damaged that the rest cannot make up for it. */
  readonly restorable: boolean;
}

/** One whole backup. */
export interface Snapshot extends Labels {
  readonly id: string;
  /** It holds every transaction committed before this instant. */
  readonly time: string;
  readonly host: string;
}

export function tagsOf({ genesisHash, ...rest }: Labels): string[] {
  const { network, job, height, hash, orderedHeight, bytes, complete, restorable } = rest;
  const labels = { network, genesis: genesisHash, job, height, hash, orderedHeight, bytes, complete, restorable };
  const given = Object.entries(labels).filter(([, value]) => value !== undefined);
  return [BACKUP_TAG, ...given.map(([key, value]) => `${key}=${value}`)];
}

export function tagValues({ tags = [] }: ResticSnapshot): Partial<Record<string, string>> {
  return Object.fromEntries(tags.map((tag) => tag.split("="))) as Partial<Record<string, string>>;
}

function snapshotOf(snapshot: ResticSnapshot): Snapshot[] {
  const { id, time, hostname } = snapshot;
  const { network, genesis, job, height, hash, orderedHeight, bytes, complete, restorable } = tagValues(snapshot);
  if (!network || !genesis || !job) return [];
  return [
    {
      id,
      time: new Date(time).toISOString(),
      network,
      genesisHash: genesis,
      job,
      host: hostname,
      height: Number(height),
      ...(hash && { hash, orderedHeight: Number(orderedHeight) }),
      bytes: Number(bytes),
      complete: complete === "true",
      // A backup without the tag was never inspected.
      restorable: restorable !== "false",
    },
  ];
}

/** The backups among these snapshots, oldest first. */
export function snapshotsIn(listing: readonly ResticSnapshot[]): Snapshot[] {
  return listing
    .filter(({ tags }) => tags?.includes(BACKUP_TAG))
    .flatMap(snapshotOf)
    .sort((a, b) => a.time.localeCompare(b.time));
}

/** The backups of every network in the repository. */
export async function listSnapshots(repository: Repository): Promise<Snapshot[]> {
  return snapshotsIn(await repository.snapshots(BACKUP_TAG));
}
