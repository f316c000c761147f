import { join } from "node:path";
import { homeFolder } from "../../os/folders.js";
import { pollUntil } from "../../util/wait.js";
import { type BlockSource, LEDGER_LAG_MS } from "../block-source.js";
import { decodeHeader } from "../blocks.js";
import { NoGenesisError } from "../errors.js";
import type { IndexDatabase } from "./database.js";
import type { LedgerIndex } from "./ledger-index.js";
import type { IndexProgress } from "./types.js";

/** The index of a network deployed from this machine goes with it at `destroy`. */
export const indexFolderIn = (networkFolder: string) => join(networkFolder, "index");

/** A client's way to the index. SQLite is loaded at the first question, which most clients never ask. */
export class IndexReader {
  #index: LedgerIndex | undefined;
  #expectedHeight = 0;

  constructor(
    private readonly source: BlockSource,
    private readonly folder?: string,
  ) {}

  /** So that a client finds its own writes, of which it may hear before the sidecar has stored them. */
  expectBlock(number: number): void {
    this.#expectedHeight = Math.max(this.#expectedHeight, number + 1);
  }

  async #defaultFolder(): Promise<string> {
    const genesis = await this.source.block(0);
    if (!genesis) throw new NoGenesisError();
    return join(homeFolder(), "indexes", decodeHeader(genesis).hash.slice(0, 32));
  }

  async read<T>(query: (db: IndexDatabase) => T, onProgress?: (progress: IndexProgress) => void): Promise<T> {
    if (!this.#index) {
      const { LedgerIndex } = await import("./ledger-index.js");
      const folder = this.folder ?? (await this.#defaultFolder());
      this.#index ??= new LedgerIndex(folder, this.source);
    }
    const expected = this.#expectedHeight;
    this.#expectedHeight = 0;
    if (expected > 0) await pollUntil(async () => (await this.source.tip()).height >= expected, LEDGER_LAG_MS);
    return this.#index.read(query, onProgress);
  }

  close(): void {
    this.#index?.close();
  }
}
