import type { Block, Transaction } from "../ledger/blocks.js";
import type { Connection } from "../model/connection.js";
import type { Network } from "../model/network.js";

export type FindingKind =
  /** A node, folder or database could not be read, or holds no block. */
  | "unreadable"
  /** The last block file ends inside a write. The blocks before it are whole, and a node mends this as it starts. */
  | "torn"
  /** Block files that are cut, foreign, out of order or missing. */
  | "damaged"
  /** Block 0 is not the trusted one. */
  | "genesis"
  | "hash"
  | "signature"
  /** Two copies hold different blocks under one number. */
  | "fork"
  /** History that a checkpoint recorded was swapped or cut short. */
  | "checkpoint"
  /** A recorded status is not the one that replay gives. */
  | "status"
  /** A row of a committer's database is not the one that replay gives. */
  | "state"
  /** The ledger uses something that this verifier cannot judge. */
  | "unsupported"
  /** One of the caller's own checks objected. */
  | "check";

export interface Finding {
  /** A node's name, or a folder. */
  readonly node: string;
  /** `null` when the problem belongs to no block. */
  readonly block: number | null;
  readonly problem: string;
  readonly kind: FindingKind;
}

/** What a check has against a block or a transaction. Nothing means that it passes. */
export type Objections = string | readonly string[] | undefined | void;

/** A rule of your own. It sees each block once, in order, with the statuses that replay worked out. */
export interface LedgerCheck {
  /** Starts each of its findings. */
  readonly name: string;
  /** Called for every transaction, so look at `status` if only committed ones matter. */
  transaction?(transaction: Transaction, block: Block): Objections | Promise<Objections>;
  /** Called after the block's transactions. */
  block?(block: Block): Objections | Promise<Objections>;
}

export interface VerifyProgress {
  /** The number of blocks that have been checked. */
  readonly height: number;
  readonly transactions: number;
  /** How much of the blocks has been read, from 0 to 1. */
  readonly fraction: number;
  /** The database that is being compared, if one is. */
  readonly database?: string;
}

export interface VerifyOptions {
  /**
   * The name of a network deployed from this machine, or a `connection` output. With `blocks`, it only
   * supplies the genesis block.
   * @default the only network deployed from this machine
   */
  readonly network?: string | Connection | Network;
  /**
   * Folders to audit instead of live nodes, as a list or by name. Every ledger in or under them is a copy.
   * @default every assembler and sidecar of `network`
   */
  readonly blocks?: string | readonly string[] | Readonly<Record<string, string>>;
  /**
   * The block 0 to trust: its bytes, the path of its file, or its header hash in hex.
   * @default the manifest's, and without a manifest the one in the data
   */
  readonly genesis?: string | Uint8Array;
  /**
   * The release of the committer whose rules are replayed, such as "1.0.4".
   * @default that of a network deployed from this machine, else 1.0.4
   */
  readonly committer?: string;
  /** Stop at hashes and block signatures. */
  readonly quick?: boolean;
  /** Compare every committer's database with the replayed state. It needs a network deployed from this machine. */
  readonly state?: boolean;
  /** A file to resume from if it exists. It is written when the audit finds nothing. */
  readonly checkpoint?: string;
  readonly checks?: readonly LedgerCheck[];
  /** Called a few times a second at most. */
  readonly onProgress?: (progress: VerifyProgress) => void;
}

export interface CopyReport {
  readonly node: string;
  /** The number of its blocks that were read. */
  readonly height: number;
  /** `behind` is a copy that agrees as far as it goes, which is no finding. */
  readonly verdict: "level" | "behind" | "forked" | "faulty";
}

export interface VerifyReport {
  /** True when there is no finding. */
  readonly ok: boolean;
  /** In the order of their blocks. */
  readonly findings: readonly Finding[];
  /** What a reader should know, though nothing is wrong. */
  readonly notes: readonly string[];
  readonly mode: "quick" | "full";
  /** `data` means that nothing vouches for block 0, so a ledger that was replaced whole would pass. */
  readonly genesis: { readonly hash: string | null; readonly from: "manifest" | "given" | "data" };
  /** The number of blocks, and the header hash of the last. */
  readonly height: number;
  readonly hash: string | null;
  /** The height that the checkpoint vouched for, or 0. */
  readonly resumedFrom: number;
  /** Of the blocks that this run added to the audit. */
  readonly transactions: number;
  /** How many of them replay gave each status. */
  readonly statuses: Readonly<Record<string, number>>;
  /** How many of the conflicts among them are this library's own probes. */
  readonly probes: number;
  readonly copies: readonly CopyReport[];
  /** The databases that were compared, with the number of rows in their namespaces. */
  readonly databases: readonly { readonly node: string; readonly rows: number }[];
}
