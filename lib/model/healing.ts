export const HEALING_FORMAT = 1;
/** In a network's folder: what its supervisor has done. */
export const HEALING_FILE = "healing.json";

export type HealedFault =
  | "crash"
  | "hung-consenter"
  | "deaf-batcher"
  | "deaf-router"
  | "deaf-assembler"
  | "stalled-ordering"
  | "failed-primary"
  | "stale-term"
  | "old-batches"
  | "torn-write-ahead-log"
  | "long-key"
  | "empty-volume";

export interface HealingAct {
  /** In ISO 8601. */
  readonly time: string;
  /** It is absent where the cure was for a whole shard or role. */
  readonly node?: string;
  readonly fault: HealedFault;
  /** What was seen and done, in a sentence or two. */
  readonly text: string;
}

export interface ActCount extends Pick<HealingAct, "node" | "fault"> {
  readonly count: number;
}

/** What one healer has done. */
export interface HealingReport {
  readonly format: number;
  /** A healer that a platform runs writes again and again, to show that it is alive. */
  readonly writtenAt: string;
  /** The latest ones, oldest first. */
  readonly acts: readonly HealingAct[];
  /** Of all acts there ever were. */
  readonly counts: readonly ActCount[];
}
