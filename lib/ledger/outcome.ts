import type { Transaction } from "./blocks.js";
import { META_NAMESPACE } from "./keyring.js";
import type { Status } from "./status.js";

export const PROBE_KEY = "fabricx_ready_probe";

/** Entries that a committer gives a failing status, although no application's transaction has failed. */
export const SET_APART = ["resent", "probe", "config"] as const;

/** A transaction's status, unless it is set apart. */
export type Outcome = Status | (typeof SET_APART)[number];

export function isFailure(outcome: Outcome): boolean {
  return outcome !== "COMMITTED" && !(SET_APART as readonly Outcome[]).includes(outcome);
}

function isProbe({ namespaces, status }: Transaction): boolean {
  const [part] = namespaces;
  if (status === "COMMITTED" || namespaces.length !== 1 || part?.namespace !== META_NAMESPACE) return false;
  return part.writes.length === 1 && part.writes[0]!.key.toString() === PROBE_KEY;
}

export function outcomeOf(transaction: Transaction): Outcome {
  // A committer that applies no config update calls it malformed, though the ordering service has applied it.
  if (transaction.type === "config") return "config";
  if (isProbe(transaction)) return "probe";
  return transaction.status === "REJECTED_DUPLICATE_TX_ID" ? "resent" : transaction.status;
}
