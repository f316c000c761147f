import { type Catalogue, lastOfEachSegment, listRecent } from "../catalogue.js";
import { segmentsIn } from "../history.js";
import { expiredShipments, replacedParts } from "../retention.js";
import type { Context } from "./context.js";
import type { Spool } from "./spool.js";
import type { Uploads } from "./uploads.js";

/** Dropping a snapshot locks the whole repository for a moment, so it is done for many at once. */
const REPLACED_AT_ONCE = 12;

export function sendOutbox({ target, outbox }: Context): Promise<void> {
  return outbox.send((folder, part) => target.store(target.main, folder, part));
}

/** Stores the segment so far in the main repository, and closes it when it is due. */
export async function archive({ target, pace }: Context, spool: Spool, catalogue: Catalogue): Promise<void> {
  const part = await spool.gather();
  if (!part) return;
  const parent = catalogue.parts.findLast(({ segment }) => segment.id === spool.segment.id)?.id;
  spool.markArchived(part, await target.store(target.main, spool.archive, part, parent));
  const { serial, since } = spool.segment;
  // Another shipper has been at work since this spool was begun, and a restore would take its segment for the newest.
  const highest = Math.max(serial, segmentsIn(catalogue.parts)[0]?.serial ?? 0);
  const isDue = spool.archiveBytes >= pace.segmentBytes || Date.now() - Date.parse(since) >= pace.segmentMs;
  if (isDue || highest > serial) spool.closeSegment(part, highest + 1);
}

/** Empties the small repository that is at rest, and gives it the turn. The main one must have all that was in the spool when it last had it. */
export async function passTurn(context: Context, spool: Spool, uploads: Uploads): Promise<void> {
  const { target, outbox } = context;
  const resting = spool.state.turn === 0 ? 1 : 0;
  if (uploads.busyTurn === resting) return;
  uploads.restingTurn = resting;
  try {
    const repository = await target.openRecent(resting);
    const parts = await listRecent(repository, target.owner);
    const own = [spool.segment.id, spool.state.closed];
    if (parts.some(({ segment, end }) => own.includes(segment.id) && end.height > spool.archivedHeight)) return;
    for (const part of lastOfEachSegment(parts)) if (!own.includes(part.segment.id)) await outbox.addRecent(part);
    await sendOutbox(context);
    if (parts.length > 0) {
      await repository.forget(parts.map(({ id }) => id));
      await repository.prune();
    }
    spool.takeTurn(resting);
  } finally {
    uploads.restingTurn = undefined;
  }
}

export async function dropUnneeded({ target }: Context, catalogue: Catalogue): Promise<void> {
  const expired = expiredShipments(catalogue);
  const replaced = replacedParts(catalogue).map(({ id }) => id);
  if (expired.length === 0 && replaced.length < REPLACED_AT_ONCE) return;
  await target.main.forget([...new Set([...expired, ...replaced])]);
}
