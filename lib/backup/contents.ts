import type { NodeHandle } from "../model/locations.js";
import type { Tip } from "../protocol/block-files.js";
import type { Recipe } from "../runtimes/contract/recipe.js";
import type { StackReference } from "./job.js";

export const INDEX_FORMAT = 1;

/** Where things are within a backup. Stock restic lists and extracts them by these paths. */
export const PATHS = {
  index: "index.json",
  /** Laid out as the network's own folder. */
  network: "network",
  pulumi: "pulumi",
  jobs: "jobs",
  config: (node: string) => `nodes/${node}/config`,
  store: (node: string) => `nodes/${node}/data/store`,
  dump: (node: string) => `nodes/${node}/dump.sql`,
} as const;

export interface FileEntry {
  readonly size: number;
  readonly sha256: string;
}

export interface IndexedNode extends Pick<NodeHandle, "name" | "role" | "partyId"> {
  readonly recipe: Recipe;
  /** By the chain's name. Chains with no block are left out. */
  readonly chains: Readonly<Record<string, Tip>>;
}

/** A node whose data a backup lacks. */
export interface Absence {
  readonly node: string;
  readonly partyId: number;
  readonly reason: string;
}

/** A node whose data a backup holds, but not in a state to be used. */
export interface Damage {
  readonly node: string;
  readonly problem: string;
}

/** `index.json`: what a backup holds. */
export interface BackupIndex {
  readonly format: number;
  readonly network: string;
  readonly genesisHash: string;
  readonly job: string;
  /** The backup holds every transaction committed before this. */
  readonly time: string;
  readonly mode: "live" | "stopped";
  /** How long ordering was held. */
  readonly pausedMs: number;
  /** The longest sound copy of the ledger. */
  readonly ledger: Tip;
  /** The FABRICX_HOME that paths in the manifest and the state start with. */
  readonly home: string;
  readonly pulumi?: StackReference;
  readonly nodes: readonly IndexedNode[];
  readonly missing: readonly Absence[];
  /** It is absent from a backup that was not inspected when it was taken. */
  readonly damaged?: readonly Damage[];
  /** Every file but the index itself. */
  readonly files: Readonly<Record<string, FileEntry>>;
}
