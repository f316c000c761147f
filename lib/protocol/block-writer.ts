import { appendFileSync, mkdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/light.js";
import { listIfPresent } from "../os/files.js";
import { blockFileName, endOfBlockFile, isBlockFile, type StoredBlock } from "./block-files.js";
import { dataHash, headerHash } from "./hashes.js";

/** Where a node goes on to its next file. */
const FILE_BYTES = 64 * 1024 * 1024;

/** Adds blocks to a chain that no node has open, and that has no index. */
export class BlockWriter {
  height = 0;
  #previousHash: Buffer = Buffer.alloc(0);
  #file: number;
  #size = 0;

  constructor(
    private readonly folder: string,
    private readonly fileBytes = FILE_BYTES,
  ) {
    const names = listIfPresent(folder).filter(isBlockFile).sort();
    this.#file = Math.max(names.length - 1, 0);
    // The last file may be empty, or end in a write that was under way.
    for (const [index, name] of [...names.entries()].reverse()) {
      const { wholeBytes, tip } = endOfBlockFile(join(folder, name));
      if (index === this.#file) truncateSync(join(folder, name), (this.#size = wholeBytes));
      if (!tip) continue;
      this.height = tip.height;
      this.#previousHash = Buffer.from(tip.hash, "hex");
      break;
    }
  }

  isNext({ header }: Pick<StoredBlock, "header">): boolean {
    return header.number === this.height && header.previousHash.equals(this.#previousHash);
  }

  append({ entries, metadata }: Pick<StoredBlock, "entries" | "metadata">): void {
    const header = { number: this.height, dataHash: dataHash(entries), previousHash: this.#previousHash };
    const writer = protobuf.Writer.create().fork();
    writer.uint64(header.number).bytes(header.dataHash).bytes(header.previousHash);
    for (const list of [entries, metadata]) {
      writer.uint32(list.length);
      for (const item of list) writer.bytes(item);
    }
    const record = writer.ldelim().finish();
    if (this.#size > 0 && this.#size + record.length > this.fileBytes) {
      this.#file = this.#file + 1;
      this.#size = 0;
    }
    if (this.#size === 0) mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    appendFileSync(join(this.folder, blockFileName(this.#file)), record, { mode: 0o600 });
    this.#size += record.length;
    this.#previousHash = headerHash(header);
    this.height++;
  }
}
