/** A key as it is now. */
export interface KeyEntry {
  readonly key: Buffer;
  readonly value: Buffer;
  readonly version: number;
}

/** One committed write of a key. */
export interface KeyChange {
  readonly txId: string;
  readonly blockNumber: number;
  /** The transaction's position in its block. */
  readonly index: number;
  readonly value: Buffer;
  /** The version that it made. */
  readonly version: number;
  /** When its creator says it was made, in ISO 8601. */
  readonly time?: string;
  readonly creatorMspId?: string;
  readonly creatorName?: string;
  /** The MSP of each signature over the namespace, or `null` for a threshold key. */
  readonly endorsers: readonly (string | null)[];
}

/** Both are numbers of blocks. */
export interface IndexProgress {
  readonly indexed: number;
  readonly height: number;
}

export interface IndexOptions {
  /** The most to give. By default, all. */
  readonly limit?: number;
  /** Called while the index catches up with the ledger. */
  readonly onProgress?: (progress: IndexProgress) => void;
}

export interface KeysOptions extends IndexOptions {
  /** Only the keys that start with this. */
  readonly prefix?: string | Uint8Array;
  /** Only the keys after this one. The last key of a page gives the next page. */
  readonly after?: string | Uint8Array;
}

export interface HistoryOptions extends IndexOptions {
  /** The first version to give. */
  readonly from?: number;
}
