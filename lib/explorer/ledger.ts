import type { BlockSource } from "../ledger/block-source.js";
import type { LedgerClient } from "../ledger/client.js";
import type { LedgerIndex } from "../ledger/indexing/ledger-index.js";

/** Where pages get their facts. What is true now comes from a committer, and lists and the past from the index. */
export interface Ledger {
  readonly committer: Pick<LedgerClient, "transaction" | "namespaces" | "get">;
  readonly source: BlockSource;
  readonly index: Pick<LedgerIndex, "use">;
}
