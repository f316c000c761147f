import { type ClientOptions, LedgerClient } from "../ledger/client.js";
import { indexFolderIn } from "../ledger/indexing/reader.js";
import { openNetwork } from "../manifest/store.js";
import type { Connection } from "../model/connection.js";
import type { VerifyOptions, VerifyReport } from "../verify/types.js";

export { FabricXError } from "../util/errors.js";
export type { Identity, KeyPair } from "../pki/types.js";
export type { CopyReport, Finding, FindingKind, LedgerCheck, Objections } from "../verify/types.js";
export type { VerifyOptions, VerifyProgress, VerifyReport } from "../verify/types.js";
export type { Block, Transaction, TransactionNamespace } from "../ledger/blocks.js";
export type { Bytes, NamespaceChanges, Read, Write } from "../ledger/changes.js";
export {
  type ClientOptions,
  LedgerClient,
  type Namespace,
  type RetryOptions,
  type WaitOptions,
} from "../ledger/client.js";
export type { CommitterEndpoints, Connection, Endorser, Endpoint, Endpoints } from "../model/connection.js";
export type { Draft, Versioned } from "../ledger/draft.js";
export type { SignedTransaction } from "../ledger/envelope.js";
export {
  FinalityTimeoutError,
  TransactionAbortedError,
  TransactionRefusedError,
  UnreachableError,
} from "../ledger/errors.js";
export type { HistoryOptions, IndexOptions, IndexProgress } from "../ledger/indexing/types.js";
export type { KeyChange, KeyEntry, KeysOptions } from "../ledger/indexing/types.js";
export { type Outcome, outcomeOf } from "../ledger/outcome.js";
export type { NamespacePolicy } from "../protocol/policy.js";
export type { Receipt, Status } from "../ledger/status.js";

/** The connection to a network deployed from this machine: the one with this name, or the only one. */
export function localConnection(network?: string): Connection {
  return openNetwork(network).connection;
}

/**
 * A client for a network's `connection` output, or for the name of a network deployed from this machine.
 *
 * @example
 * const ledger = connect("demo");
 * await ledger.put("token", "alice", "100");
 * ledger.close();
 */
export function connect(target?: Connection | string, options?: ClientOptions): LedgerClient {
  if (typeof target === "object") return new LedgerClient(target, options);
  const { connection, folder } = openNetwork(target);
  return new LedgerClient(connection, { ...options, indexFolder: options?.indexFolder ?? indexFolderIn(folder) });
}

/**
 * Audits a live network, or folders of block files. What is wrong with a ledger comes back as findings.
 * It throws only when the options cannot be used.
 *
 * @example
 * const { ok, findings } = await verifyLedger({ network: "demo", state: true });
 */
export async function verifyLedger(options: VerifyOptions = {}): Promise<VerifyReport> {
  return (await import("../verify/index.js")).verifyLedger(options);
}
