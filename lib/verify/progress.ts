import type { Audit } from "./audit.js";
import type { VerifyOptions } from "./types.js";

const INTERVAL_MS = 250;

/** A function to call often. It passes the audit's progress on now and then. */
export function progressReporter(audit: Audit, onProgress: VerifyOptions["onProgress"]): (database?: string) => void {
  let due = 0;
  return (database) => {
    if (!onProgress || performance.now() < due) return;
    due = performance.now() + INTERVAL_MS;
    const fractions = audit.cursors
      .filter(({ isDropped }) => !isDropped)
      .map(({ copy, next, reported, bytesRead }) => (copy.bytes ? bytesRead / copy.bytes : next / (reported || 1)));
    const height = Math.max(...audit.cursors.map(({ next }) => next));
    onProgress({ height, transactions: audit.transactions, fraction: Math.min(1, ...fractions), database });
  };
}
