import { hash, randomBytes } from "node:crypto";
import { ChannelConfig } from "../policies/channel-config.js";
import { type EndorsementPolicy, readNamespacePolicy } from "../policies/endorsement.js";
import { DigestTable, wordOf } from "./digest-table.js";
import { CONFIG, META } from "./form.js";

/** Both tables keep the block of a row first, and what the database must hold for it after that. */
export const BLOCK_COLUMN = 0;
const VERSION_COLUMN = 1;
const VALUE_COLUMN = 2;
/** 160 bits of a value's SHA-256. It has no salt, so that the database can work it out. */
const VALUE_WORDS = 5;
const KEY_COLUMNS = VALUE_COLUMN + VALUE_WORDS;
const ID_COLUMNS = 3;
/** No namespace has this name. */
export const IDS = "";

export interface SavedState {
  readonly salt: Buffer;
  readonly keys: readonly Buffer[];
  readonly ids: readonly Buffer[];
  /** The last config transaction that committed. */
  readonly config: Buffer;
  readonly policies: readonly { readonly name: string; readonly policy: Buffer }[];
}

export function hashOfValue(value: Buffer): string {
  return hash("sha256", value, "binary");
}

/** The columns of a key's row, after its block. `valueHash` is latin1. */
export function keyColumns(version: number, valueHash: string): number[] {
  const columns = [version];
  for (let word = 0; word < VALUE_WORDS; word++) columns.push(wordOf(valueHash, word));
  return columns;
}

/** What a committer's database holds, with digests in place of keys, values and ids. */
export class WorldState {
  /** By namespace and key: block, version, value. */
  readonly keys: DigestTable;
  /** By transaction id: block, index, status. */
  readonly ids: DigestTable;
  /** Secret from those who write transactions, so that they cannot make digests collide. */
  readonly #salt: Buffer;
  readonly #encodedPolicies: Map<string, Buffer>;
  readonly #namespaces = new Map<string, { policy: EndorsementPolicy | undefined; version: number | undefined }>();
  #config: ChannelConfig | undefined;
  #scratch = Buffer.alloc(0);

  constructor(saved?: SavedState) {
    this.keys = new DigestTable(KEY_COLUMNS, saved?.keys);
    this.ids = new DigestTable(ID_COLUMNS, saved?.ids);
    this.#salt = saved?.salt ?? randomBytes(16);
    this.#encodedPolicies = new Map(saved?.policies.map(({ name, policy }) => [name, policy]));
    if (saved?.config.length) this.#config = new ChannelConfig(saved.config);
  }

  /** The namespaces that have a table. */
  get names(): string[] {
    return [META, CONFIG, ...this.#encodedPolicies.keys()];
  }

  digestOf(namespace: string, key: Buffer): string {
    const start = this.#salt.length + 1 + namespace.length;
    const end = start + key.length;
    if (end > this.#scratch.length) this.#scratch = Buffer.concat([this.#salt], 2 * end);
    const scratch = this.#scratch;
    scratch[this.#salt.length] = namespace.length;
    for (let at = 0; at < namespace.length; at++) scratch[this.#salt.length + 1 + at] = namespace.charCodeAt(at);
    scratch.set(key, start);
    return hash("sha256", scratch.subarray(0, end), "binary");
  }

  versionOf(digest: string): number | undefined {
    const row = this.keys.find(digest);
    return row < 0 ? undefined : this.keys.get(row, VERSION_COLUMN);
  }

  /** A namespace's policy, and the version that a transaction must name. Both are absent if it does not exist. */
  namespace(name: string): { policy: EndorsementPolicy | undefined; version: number | undefined } {
    let known = this.#namespaces.get(name);
    if (known) return known;
    const encoded = this.#encodedPolicies.get(name);
    if (!this.#config || (!encoded && name !== META)) return { policy: undefined, version: undefined };
    const [table, key] = encoded ? [META, name] : [CONFIG, CONFIG];
    known = {
      policy: encoded ? readNamespacePolicy(encoded, this.#config.msps) : this.#config.lifecyclePolicy(),
      version: this.versionOf(this.digestOf(table, Buffer.from(key))),
    };
    this.#namespaces.set(name, known);
    return known;
  }

  /** Writes a key, and gives its row. */
  write(digest: string, valueHash: string, block: number): number {
    const { keys } = this;
    const found = keys.find(digest);
    const row = found < 0 ? keys.add(digest) : found;
    keys.set(row, BLOCK_COLUMN, block);
    if (found >= 0) keys.set(row, VERSION_COLUMN, keys.get(row, VERSION_COLUMN) + 1);
    for (let word = 0; word < VALUE_WORDS; word++) keys.set(row, VALUE_COLUMN + word, wordOf(valueHash, word));
    return row;
  }

  /** Notes where an id was first used and how that ended, and gives its row. */
  useId(digest: string, block: number, index: number, status: number): number {
    const row = this.ids.add(digest);
    this.ids.set(row, BLOCK_COLUMN, block);
    this.ids.set(row, 1, index);
    this.ids.set(row, 2, status);
    return row;
  }

  /** What the database must hold for a row. */
  columnsOf(table: DigestTable, row: number): number[] {
    const [first, end] = table === this.ids ? [BLOCK_COLUMN, ID_COLUMNS] : [VERSION_COLUMN, KEY_COLUMNS];
    const columns: number[] = [];
    for (let column = first; column < end; column++) columns.push(table.get(row, column));
    return columns;
  }

  setPolicy(name: string, policy: Buffer): void {
    this.#encodedPolicies.set(name, Buffer.from(policy));
    this.#namespaces.delete(name);
  }

  setConfig(config: ChannelConfig): void {
    this.#config = config;
    this.#namespaces.clear();
  }

  save(): SavedState {
    return {
      salt: this.#salt,
      keys: this.keys.save(),
      ids: this.ids.save(),
      config: this.#config?.entry ?? Buffer.alloc(0),
      policies: [...this.#encodedPolicies].map(([name, policy]) => ({ name, policy })),
    };
  }
}
