import { FabricXError } from "../../../util/errors.js";
import { printable } from "../../../util/text.js";

/** Where a restore should go. With none of these, it goes to the newest point. */
export interface PointTarget {
  readonly toTime?: Date;
  /** The last block that may be kept. */
  readonly toBlock?: number;
  readonly beforeTx?: string;
  /** One that an earlier restore left behind. */
  readonly history?: string;
}

const FLAGS = { toTime: "--to-time", toBlock: "--to-block", beforeTx: "--before-tx", history: "--history" } as const;

/** Those that were given. */
export function flagsOf(target: PointTarget): string[] {
  return Object.entries(FLAGS).flatMap(([key, flag]) => (target[key as keyof PointTarget] === undefined ? [] : [flag]));
}

export const isNewest = ({ toTime, toBlock, beforeTx }: PointTarget) => (toTime ?? toBlock ?? beforeTx) === undefined;

export function describeTarget({ toTime, toBlock, beforeTx }: PointTarget): string {
  if (toTime) return `at or before ${toTime.toISOString()}`;
  if (toBlock !== undefined) return `at or before block ${toBlock}`;
  return beforeTx === undefined ? "at all" : `before transaction ${printable(beforeTx)}`;
}

export function refuseMixedTargets(target: PointTarget, other: string | undefined): void {
  const flags = flagsOf(target);
  const [first, second] = flags.filter((flag) => flag !== FLAGS.history);
  if (second) throw new FabricXError(`Use either ${first} or ${second}.`);
  if (flags[0] && other) {
    throw new FabricXError(
      `${flags[0]} chooses a point for the whole network, and cannot go with ${other}. Leave one out.`,
    );
  }
}
