import { loadInTransition } from "../../../manifest/transition.js";
import { networkFolder } from "../../../os/folders.js";
import { lastOfEachSegment, listRecent, readArchive } from "../catalogue.js";
import type { Position } from "../entries.js";
import { type Ordering, orderingOf } from "../feed/orderings.js";
import { historyUpTo, segmentsIn } from "../history.js";
import type { Part, Segment } from "../labels.js";
import type { Context } from "./context.js";
import { newSegmentId } from "./spool.js";

interface Place {
  readonly position: Position;
  /** The segment that has the entries before it. */
  readonly follows?: string;
  readonly origin: string;
}

/** The highest place that was shipped and that the network has passed, so that nothing between is left out. */
async function lastSharedPlace(ordering: Ordering, parts: readonly Part[]): Promise<Place | undefined> {
  const reachOf = ({ id }: Segment) => historyUpTo(parts, id)?.stretches.at(-1)?.parts.at(-1)?.end.height ?? 0;
  const ends = parts
    .filter(({ segment, end }) => end.height <= reachOf(segment))
    .map(({ segment, end }) => ({ position: end, follows: segment.id, origin: segment.origin }));
  const starts = segmentsIn(parts).map(({ start, follows, origin }) => ({ position: start, follows, origin }));
  const newest = await ordering.chain.newest();
  for (const place of [...ends, ...starts].sort((a, b) => b.position.height - a.position.height)) {
    if (await ordering.chain.holds(place.position, newest)) return place;
  }
  return undefined;
}

/** The segment for a shipper that has no spool: a new one, or one after a restore. The network says where it starts. */
export async function beginSegment({ job, target, outbox }: Context): Promise<Segment> {
  const ordering = orderingOf(loadInTransition(networkFolder(job.network, job.home)));
  try {
    await ordering.chain.newest();
    const archive = await readArchive(target.main, target.owner);
    const reachOf = (id: string) =>
      Math.max(0, ...outbox.parts().flatMap(({ segment, end }) => (segment.id === id ? [end.height] : [])));
    const listOne = async (turn: number) =>
      lastOfEachSegment(await listRecent(await target.recent(turn), target.owner));
    // A repository with no records was never shipped to, or never far enough to be restored from.
    const recent = archive.records.length === 0 ? [] : (await Promise.all([0, 1].map(listOne))).flat();
    for (const part of lastOfEachSegment(recent)) {
      if (reachOf(part.segment.id) < part.end.height) await outbox.addRecent(part);
    }
    const parts = [...archive.parts, ...outbox.parts()];
    const place = await lastSharedPlace(ordering, parts);
    const now = new Date().toISOString();
    return {
      id: newSegmentId(),
      serial: (segmentsIn(parts)[0]?.serial ?? 0) + 1,
      follows: place?.follows,
      start: place?.position ?? (await ordering.recentPosition()),
      since: now,
      origin: place?.origin ?? now,
    };
  } finally {
    ordering.close();
  }
}
