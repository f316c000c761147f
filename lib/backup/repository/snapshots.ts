import type { Repository, ResticSnapshot } from "./restic.js";

/** Every snapshot of ours has it. The others are `KEY=VALUE`, so that a listing needs no download. */
const OUR_TAG = "fabricx";

/** What a backup's tags say. */
export interface Labels {
  readonly network: string;
  /** Tells apart networks that share a name. */
  readonly genesisHash: string;
  readonly job: string;
  /** The number of blocks. */
  readonly height: number;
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

export function tagsOf({ network, genesisHash, job, height, bytes, complete, restorable }: Labels): string[] {
  const labels = { network, genesis: genesisHash, job, height, bytes, complete, restorable };
  return [OUR_TAG, ...Object.entries(labels).map(([key, value]) => `${key}=${value}`)];
}

function snapshotOf({ id, time, hostname, tags = [] }: ResticSnapshot): Snapshot[] {
  const { network, genesis, job, height, bytes, complete, restorable } = Object.fromEntries(
    tags.map((tag) => tag.split("=")),
  ) as Partial<Record<string, string>>;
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
      bytes: Number(bytes),
      complete: complete === "true",
      // A backup without the tag was never inspected.
      restorable: restorable !== "false",
    },
  ];
}

/** The backups of every network in the repository, oldest first. */
export async function listSnapshots(repository: Repository): Promise<Snapshot[]> {
  return (await repository.snapshots(OUR_TAG)).flatMap(snapshotOf).sort((a, b) => a.time.localeCompare(b.time));
}
