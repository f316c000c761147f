import { openEnvelope } from "../../../protocol/messages/transaction.js";
import { FabricXError } from "../../../util/errors.js";
import { quote } from "../../../util/text.js";
import type { Catalogue, PlacedPart } from "../../continuous/catalogue.js";
import { type Entry, heightAfter, positionAfter } from "../../continuous/entries.js";
import { hashOf } from "../../continuous/feed/chain.js";
import {
  basesFor,
  historiesIn,
  type History,
  historyUpTo,
  segmentsIn,
  type Stretch,
} from "../../continuous/history.js";
import type { Records, Stored } from "../../continuous/labels.js";
import type { Snapshot } from "../../repository/snapshots.js";
import type { ShippedEntries } from "./shipped-entries.js";
import type { PointTarget } from "./target.js";

/** A place from which the network can go on. */
export interface Point {
  readonly height: number;
  readonly decision: number;
  /** Of the last block's header. */
  readonly hash: string;
  readonly time: string;
  readonly records: Stored<Records>;
  /** How many blocks of the history come after it and up to the target, and belong to a change that had not ended. */
  readonly passedOver: number;
}

/** The one that was named, or the one that the network was on at the time, or the present one. */
export function chooseHistory({ parts }: Catalogue, { history, toTime }: PointTarget): History<PlacedPart> | undefined {
  if (history !== undefined) {
    const named = historyUpTo(parts, history);
    if (named) return named;
    throw new FabricXError(`There is no history ${quote(history)}. "fabricx freshness" lists them.`);
  }
  const inForce = toTime && segmentsIn(parts).find(({ since }) => Date.parse(since) <= toTime.getTime());
  return (inForce && historyUpTo(parts, inForce.id)) ?? historiesIn(parts)[0];
}

/** The newest that are not later than the entry, or else the first that serve it. */
function recordsFor(entry: Entry, all: Catalogue["records"], isLast: boolean): Stored<Records> | undefined {
  const serving = all.filter(
    ({ membership, configBlock }) => membership === entry.membership && configBlock < heightAfter(entry),
  );
  return serving.findLast(({ time }) => isLast || Date.parse(time) <= entry.time) ?? serving[0];
}

export const holdsTransaction = (entries: readonly Buffer[], txId: string) =>
  entries.some((entry) => entry.includes(txId) && openEnvelope(entry)?.txId === txId);

/** The first block that has it, within the newest segment that does. */
async function blockOfTransaction(shipped: ShippedEntries, txId: string): Promise<number> {
  for (const stretch of shipped.history.stretches.toReversed()) {
    await shipped.fetch(stretch);
    for (const { blocks } of shipped.of(stretch)) {
      const found = blocks.find(({ entries }) => holdsTransaction(entries, txId));
      if (found) return found.header.number;
    }
  }
  const { height } = shipped.history.stretches[0]!.segment.start;
  throw new FabricXError(
    `No shipped block has transaction ${quote(txId)}. They begin with block ${height}. Give the whole id, or choose another history with --history.`,
  );
}

/** The last point that is not later than the target. */
export async function choosePoint(shipped: ShippedEntries, { records }: Catalogue, target: PointTarget) {
  const { toTime, toBlock = Infinity, beforeTx } = target;
  const limit = beforeTx === undefined ? toBlock + 1 : await blockOfTransaction(shipped, beforeTx);
  const isInReach = (entry: Entry) => heightAfter(entry) <= limit && entry.time <= (toTime?.getTime() ?? Infinity);
  let highest = 0;
  const lastIn = (stretch: Stretch<PlacedPart>) => {
    let last: Entry | undefined;
    let isAtEnd = stretch.until === Infinity;
    for (const entry of shipped.of(stretch)) {
      if (!isInReach(entry)) return { last, isAtEnd: false };
      highest = Math.max(highest, heightAfter(entry));
      if (recordsFor(entry, records, false)) last = entry;
      else isAtEnd = false;
    }
    return { last, isAtEnd };
  };
  for (const stretch of shipped.history.stretches.toReversed()) {
    if (stretch.segment.start.height >= limit) continue;
    await shipped.fetch(stretch);
    const { last, isAtEnd } = lastIn(stretch);
    if (!last) continue;
    const { height, decision } = positionAfter(last);
    const place = { height, decision, hash: hashOf(last.blocks.at(-1)!), time: new Date(last.time).toISOString() };
    return { ...place, records: recordsFor(last, records, isAtEnd)!, passedOver: highest - height } satisfies Point;
  }
  return undefined;
}

/** The backups whose last block this history has, up to the point, highest first. */
export async function* basesOf(
  point: Point,
  shipped: ShippedEntries,
  { backups }: Catalogue,
): AsyncGenerator<Snapshot> {
  for (const backup of basesFor(shipped.history, backups).filter(({ height }) => height <= point.height)) {
    await shipped.fetchBetween(backup.orderedHeight ?? backup.height, point.height);
    const [next] = shipped.between(backup.height, point.height);
    const after = next?.blocks.find(({ header }) => header.number === backup.height);
    if ((after?.header.previousHash.toString("hex") ?? point.hash) === backup.hash) yield backup;
  }
}
