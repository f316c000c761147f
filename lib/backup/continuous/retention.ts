import type { Catalogue, PlacedPart } from "./catalogue.js";
import { cover, segmentsIn } from "./history.js";

// `keep` decides which backups stay. What was shipped stays for as long as it continues one of them.

/** Those of the main repository that a later upload of their segment has replaced. */
export function replacedParts({ parts }: Pick<Catalogue, "parts">): PlacedPart[] {
  return segmentsIn(parts).flatMap(({ id, start }) => {
    const own = parts.filter(({ segment, isRecent }) => segment.id === id && !isRecent);
    const needed = cover(own, start.height);
    const reach = needed.at(-1)?.end.height ?? 0;
    return own.filter((part) => !needed.includes(part) && part.end.height <= reach);
  });
}

/** The ids of the entries and records that no backup needs. */
export function expiredShipments({ backups, parts, records }: Omit<Catalogue, "problems">): string[] {
  const heights = backups.filter(({ restorable }) => restorable).map((each) => each.orderedHeight ?? each.height);
  if (heights.length === 0) return [];
  const lowest = Math.min(...heights);
  const [newest, ...older] = segmentsIn(parts);
  const isPassed = (id: string) => parts.every(({ segment, end }) => segment.id !== id || end.height < lowest);
  const expired = new Set(older.filter(({ id }) => isPassed(id)).map(({ id }) => id));
  const kept = [newest, ...older].flatMap((segment) => (segment && !expired.has(segment.id) ? [segment] : []));
  if (kept.length === 0) return [];
  // The last records before a segment's start are still in force at it.
  const start = Math.min(...kept.map((segment) => segment.start.height));
  const earlier = records.filter(({ height }) => height < start);
  const inForce = earlier.findLast(({ complete }) => complete);
  const outdated = earlier.filter((each) => inForce && each.time < inForce.time);
  return [...parts.filter(({ segment }) => expired.has(segment.id)), ...outdated].map(({ id }) => id);
}
