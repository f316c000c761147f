import type { Absence, Damage } from "../contents.js";
import type { PointTarget } from "./point/target.js";

export interface RestoreRequest extends PointTarget {
  /** @default the newest point, or else the latest backup */
  readonly id?: string;
  /** Restores only this party, into the live network. */
  readonly party?: number;
  /** Restores only this party's committer, into the live network. */
  readonly committer?: number;
  readonly dryRun?: boolean;
  /** False leaves the backup's schedules uninstalled. */
  readonly schedule?: boolean;
}

/** What a restore would do. By now the backup has been downloaded and verified. */
export interface RestorePlan {
  /** Of the whole backup. */
  readonly id: string;
  /** Present when shipped blocks continue that backup: the history that they are of. */
  readonly history?: string;
  readonly network: string;
  readonly time: string;
  readonly scope: "network" | "organisation" | "party" | "committer";
  readonly nodes: readonly string[];
  readonly height: number;
  /** Of the data that is there now: 0 when there is none. */
  readonly currentHeight: number;
  /** At most. A part of a live network catches up, and loses none. */
  readonly blocksLost: number;
  readonly missing: readonly Absence[];
  /** These get a sound copy, or refill from the rest. */
  readonly damaged: readonly Damage[];
}

export interface RestoreResult extends RestorePlan {
  readonly restored: boolean;
  /** Where the data that was there has gone. */
  readonly setAside?: string;
  readonly stackFile?: string;
  readonly seconds: number;
  readonly warnings: readonly string[];
}
