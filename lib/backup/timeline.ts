import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { readVersioned, toJson, writePrivateFile } from "../os/files.js";
import type { Download } from "./restore/download.js";

// Restoring a whole network abandons whatever came after the backup. Later backups of that abandoned history can
// look harmless by their blocks, while their consenters hold decisions that the network never made.

export const TIMELINE_FILE = "timeline.json";
const FORMAT = 1;

interface Timeline {
  readonly format: number;
  readonly id: string;
  /** The histories that this one grew from, each up to the backup that was restored. */
  readonly ancestors: readonly { readonly id: string; readonly until: string; readonly height: number }[];
}

function timelineIn(folder: string): Timeline {
  return readVersioned<Timeline>(join(folder, TIMELINE_FILE), FORMAT) ?? { format: FORMAT, id: "first", ancestors: [] };
}

/** Starts a new history in a network's folder. */
export function branchTimeline(
  folder: string,
  { index, networkFolder }: Download,
  { isShippedPoint = false } = {},
): void {
  const { id, ancestors } = timelineIn(networkFolder);
  const parent = { id, until: index.time, height: index.ledger.height };
  // An earlier backup may hold a batch that was not yet ordered at a shipped point, and whose number is now used again.
  const lineage = [...ancestors, parent].map((each) => (isShippedPoint ? { ...each, until: "" } : each));
  const next = { format: FORMAT, id: randomBytes(8).toString("hex"), ancestors: lineage };
  writePrivateFile(join(folder, TIMELINE_FILE), toJson(next));
}

/** Whether the backup is of the network's own past. */
export function isOnTimeline(folder: string, { index, networkFolder }: Download): boolean {
  const current = timelineIn(folder);
  const { id } = timelineIn(networkFolder);
  return id === current.id || current.ancestors.some((each) => each.id === id && index.time <= each.until);
}

/** How many blocks a network of this height and the backup are known to share. */
export function sharedHeight(folder: string, height: number, { index, networkFolder }: Download): number {
  const lineage = ({ id, ancestors }: Timeline, end: number) => [...ancestors, { id, height: end }];
  const ours = lineage(timelineIn(folder), height);
  const theirs = lineage(timelineIn(networkFolder), index.ledger.height);
  const fork = ours.findLastIndex(({ id }, step) => theirs[step]?.id === id);
  return Math.min(height, ours[fork]?.height ?? 0, theirs[fork]?.height ?? 0);
}
