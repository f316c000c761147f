import type { Retention } from "../args.js";
import type { Snapshot } from "./snapshots.js";

const DAY_MS = 86_400_000;

/** The period of each rule that a backup falls in. */
type Periods = Record<keyof Retention, string>;

function periodsOf({ id, time }: Snapshot, clock: Intl.DateTimeFormat): Periods {
  const parts = Object.fromEntries(clock.formatToParts(new Date(time)).map(({ type, value }) => [type, value]));
  const daily = `${parts.year}-${parts.month}-${parts.day}`;
  // Day 0 of the epoch was a Thursday.
  const weekly = String(Math.floor((Date.parse(daily) / DAY_MS + 3) / 7));
  // The offset tells apart the two hours that share a name when the clocks go back.
  const hourly = `${daily} ${parts.hour} ${parts.timeZoneName}`;
  return { last: id, hourly, daily, weekly, monthly: daily.slice(0, 7), yearly: daily.slice(0, 4) };
}

/** The ids that any rule wants, of backups that are given newest first. */
function wantedBy(keep: Retention, backups: readonly { snapshot: Snapshot; periods: Periods }[]): string[] {
  const wanted: string[] = [];
  for (const [rule, count = 0] of Object.entries(keep) as [keyof Retention, number?][]) {
    const seen = new Set<string>();
    for (const { snapshot, periods } of backups) {
      if (seen.size >= count) break;
      if (!seen.has(periods[rule])) wanted.push(snapshot.id);
      seen.add(periods[rule]);
    }
  }
  return wanted;
}

/**
 * The backups that are of the same network and job as `latest`, and that no rule wants. `latest` is the one just
 * made, and stays even when a wrong clock has dated others after it. Backups that do not restore are counted apart,
 * so that they push out no other, and are of no use once a complete one has followed them.
 */
export function expiredSnapshots(
  all: readonly Snapshot[],
  latest: Snapshot,
  keep: Retention | undefined,
  timeZone = "UTC",
): Snapshot[] {
  if (!keep) return [];
  const clock = new Intl.DateTimeFormat("en-US", {
    year: "numeric",
    month: "2-digit",
    day: "2-digit",
    hour: "2-digit",
    hourCycle: "h23",
    timeZone,
    timeZoneName: "longOffset",
  });
  const ours = all
    .filter(({ genesisHash, job }) => genesisHash === latest.genesisHash && job === latest.job)
    .sort((a, b) => b.time.localeCompare(a.time))
    .map((snapshot) => ({ snapshot, periods: periodsOf(snapshot, clock) }));
  const lastComplete = ours.find(({ snapshot }) => snapshot.complete)?.snapshot;
  const good = ours.filter(({ snapshot }) => snapshot.restorable);
  const bad = ours.filter(({ snapshot }) => !snapshot.restorable && snapshot.time > (lastComplete?.time ?? ""));
  const kept = new Set([latest.id, lastComplete?.id, ...wantedBy(keep, good), ...wantedBy(keep, bad)]);
  return ours.map(({ snapshot }) => snapshot).filter(({ id }) => !kept.has(id));
}
