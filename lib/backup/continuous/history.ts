import type { Snapshot } from "../repository/snapshots.js";
import type { Part, Records, Segment } from "./labels.js";

// Segments form a tree, which forks at each restore. A history is the way from one of its ends back to the root.

/** A segment, as far as it belongs to one history. */
export interface Stretch<P extends Part = Part> {
  readonly segment: Segment;
  /** Those that have its entries with no hole, in order. */
  readonly parts: readonly P[];
  /** The height at which the next segment of the history starts. */
  readonly until: number;
}

export interface History<P extends Part = Part> {
  /** Oldest first, and never empty. */
  readonly stretches: readonly Stretch<P>[];
  /** Its first segment follows one that is gone, or has a hole. */
  readonly isCut: boolean;
}

export interface Moment {
  readonly time: string;
  readonly height: number;
}

/** Every point from the one to the other can be restored. */
export interface Window {
  readonly from: Moment;
  readonly to: Moment;
}

export interface Gap {
  readonly from: Moment;
  /** It is absent while the gap lasts. */
  readonly to?: Moment;
  readonly reason: string;
}

interface Holdings<P extends Part> {
  readonly backups: readonly Snapshot[];
  readonly records: readonly Records[];
  readonly parts: readonly P[];
}

const byEnd = (a: Part, b: Part) => a.end.height - b.end.height;

/** The fewest parts that hold a segment's entries from `height` on. */
export function cover<P extends Part>(parts: readonly P[], height: number): P[] {
  const next = parts.filter(({ firstBlock, end }) => firstBlock <= height && end.height > height).sort(byEnd);
  const longest = next.at(-1);
  return longest ? [longest, ...cover(parts, longest.end.height)] : [];
}

function stretchOf<P extends Part>(all: readonly P[], id: string | undefined, until: number): Stretch<P> | undefined {
  const own = all.filter(({ segment }) => segment.id === id);
  const segment = own[0]?.segment;
  const parts = segment ? cover(own, segment.start.height) : [];
  return segment && parts.length > 0 ? { segment, parts, until } : undefined;
}

export const endOf = ({ parts }: Stretch) => parts.at(-1)!;

/** The history that ends with this segment. */
export function historyUpTo<P extends Part>(parts: readonly P[], id: string): History<P> | undefined {
  const stretches: Stretch<P>[] = [];
  for (let stretch = stretchOf(parts, id, Infinity); stretch;) {
    stretches.unshift(stretch);
    const { follows, start } = stretch.segment;
    const earlier = stretchOf(parts, follows, start.height);
    stretch = earlier && endOf(earlier).end.height >= start.height ? earlier : undefined;
  }
  return stretches[0] && { stretches, isCut: stretches[0].segment.follows !== undefined };
}

/** Newest first. */
export function segmentsIn(parts: readonly Part[]): Segment[] {
  const distinct = [...new Map(parts.map(({ segment }) => [segment.id, segment])).values()];
  return distinct.sort((a, b) => b.serial - a.serial || b.since.localeCompare(a.since));
}

/** The present history first, and then those that restores have left behind. */
export function historiesIn<P extends Part & { isRecent?: boolean }>(parts: readonly P[]): History<P>[] {
  const histories: History<P>[] = [];
  for (const { id } of segmentsIn(parts)) {
    // An upload into a small repository may run past the place where its segment was then closed.
    const reach = Math.max(0, ...parts.filter((each) => each.segment.id === id && !each.isRecent).map(heightOf));
    const isContinued = histories.some(({ stretches }) =>
      stretches.some(({ segment, until }) => segment.id === id && until >= reach),
    );
    const history = isContinued ? undefined : historyUpTo(parts, id);
    if (history) histories.push(history);
  }
  return histories;
}

const heightOf = ({ end }: Part) => end.height;

export const lastStretchOf = <P extends Part>({ stretches }: History<P>) => stretches.at(-1)!;

/** The backups that entries of this history may continue, highest first. Only its hash proves that one does. */
export function basesFor({ stretches }: History, backups: readonly Snapshot[]): Snapshot[] {
  const { start } = stretches[0]!.segment;
  return backups
    .filter(({ restorable, hash, orderedHeight = 0 }) => restorable && hash && orderedHeight >= start.height)
    .sort((a, b) => b.height - a.height || b.time.localeCompare(a.time));
}

/** Whether a backup is of this history for sure: no other has its height, or it was taken while this one was the network's. */
function belongsTo(history: History, others: readonly History[], { height, time }: Snapshot): boolean {
  const stretchAt = ({ stretches }: History) => stretches.findLast(({ segment }) => segment.start.height < height);
  const own = stretchAt(history) ?? history.stretches[0]!;
  const rivals = others.flatMap((other) => {
    const stretch = stretchAt(other);
    return stretch && stretch.segment.id !== own.segment.id ? [stretch.segment] : [];
  });
  const hadBegun = (segment: Segment) => segment.since <= time;
  return rivals.every((rival) => (rival.serial < own.segment.serial ? hadBegun(own.segment) : !hadBegun(rival)));
}

/** What can be restored of one history, and what is missing from it. */
export function coverageOf<P extends Part>(history: History<P>, all: readonly History<P>[], held: Holdings<P>) {
  const last = endOf(lastStretchOf(history));
  const end = { time: last.time, height: last.end.height };
  const { start, since, origin } = history.stretches[0]!.segment;
  const others = all.filter((each) => each !== history);
  const base = basesFor(history, held.backups).findLast((backup) => belongsTo(history, others, backup));
  const gaps: Gap[] = [];
  const stranded = held.backups.find((each) => each.restorable && each.time >= origin && each.height < start.height);
  if (history.isCut && stranded) {
    const from = { time: stranded.time, height: stranded.height };
    gaps.push({
      from,
      to: { time: since, height: start.height },
      reason: "shipped blocks are gone from the repository",
    });
  }
  const beyond = held.parts.find(
    ({ segment, firstBlock }) => segment.id === last.segment.id && firstBlock > end.height,
  );
  if (beyond) gaps.push({ from: end, reason: "shipped blocks are gone from the repository" });
  if (!held.records.some(({ membership }) => membership === last.membership)) {
    gaps.push({ from: end, reason: "the keys and config of the present parties have not been shipped" });
  }
  if (!base) {
    gaps.push({
      from: { time: since, height: start.height },
      reason: "there is no backup for the shipped blocks to continue",
    });
    return { window: undefined, gaps };
  }
  const from = { time: base.time, height: base.height };
  const window: Window = { from, to: end.height > from.height ? end : from };
  return { window, gaps };
}
