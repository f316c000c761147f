import { ChannelConfig } from "../policies/channel-config.js";

const HASH_BYTES = 32;
const OFFSET_BYTES = 6;

/** Bytes that only grow. */
class ByteLog {
  #length: number;

  constructor(private memory: Buffer = Buffer.alloc(0)) {
    this.#length = memory.length;
  }

  get length(): number {
    return this.#length;
  }

  append(more: Uint8Array): void {
    const length = this.#length + more.length;
    if (length > this.memory.length) this.memory = Buffer.concat([this.slice(0, this.#length)], 2 * length);
    this.memory.set(more, this.#length);
    this.#length = length;
  }

  slice(start = 0, end = this.#length): Buffer {
    return this.memory.subarray(start, end);
  }
}

export interface SavedHistory {
  readonly hashes: Buffer;
  readonly statuses: Buffer;
  readonly statusEnds: Buffer;
  readonly configs: readonly { readonly block: number; readonly entry: Buffer }[];
}

/** The chain that the audit has accepted, small enough to keep whole. Any copy can be held against it at any time. */
export class History {
  readonly #hashes: ByteLog;
  readonly #statuses: ByteLog;
  readonly #statusEnds: ByteLog;
  readonly #configs: { block: number; config: ChannelConfig }[];

  constructor(saved?: SavedHistory) {
    this.#hashes = new ByteLog(saved?.hashes);
    this.#statuses = new ByteLog(saved?.statuses);
    this.#statusEnds = new ByteLog(saved?.statusEnds);
    this.#configs = saved?.configs.map(({ block, entry }) => ({ block, config: new ChannelConfig(entry) })) ?? [];
  }

  get height(): number {
    return this.#hashes.length / HASH_BYTES;
  }

  /** The number of blocks whose statuses are known. */
  get replayed(): number {
    return this.#statusEnds.length / OFFSET_BYTES;
  }

  append(hash: Buffer, config: ChannelConfig | undefined): void {
    if (config) this.#configs.push({ block: this.height, config });
    this.#hashes.append(hash);
  }

  appendStatuses(statuses: Uint8Array): void {
    this.#statuses.append(statuses);
    const end = Buffer.allocUnsafe(OFFSET_BYTES);
    end.writeUIntLE(this.#statuses.length, 0, OFFSET_BYTES);
    this.#statusEnds.append(end);
  }

  hashOf(block: number): Buffer | undefined {
    if (block < 0 || block >= this.height) return undefined;
    return this.#hashes.slice(block * HASH_BYTES, (block + 1) * HASH_BYTES);
  }

  statusesOf(block: number): Buffer {
    const endOf = (number: number) =>
      number < 0 ? 0 : this.#statusEnds.slice().readUIntLE(number * OFFSET_BYTES, OFFSET_BYTES);
    return this.#statuses.slice(endOf(block - 1), endOf(block));
  }

  /** The configuration under which a block is signed. */
  configBefore(block: number): ChannelConfig | undefined {
    return this.#configs.findLast((each) => each.block < block)?.config;
  }

  save(): SavedHistory {
    return {
      hashes: this.#hashes.slice(),
      statuses: this.#statuses.slice(),
      statusEnds: this.#statusEnds.slice(),
      configs: this.#configs.map(({ block, config }) => ({ block, entry: config.entry })),
    };
  }
}
