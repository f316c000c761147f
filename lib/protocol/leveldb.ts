import { appendFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/light.js";
import { writePrivateFile } from "../os/files.js";
import { crc32c } from "./crc32c.js";

// The smallest LevelDB is a manifest and a journal, from which the first program to open it makes the tables. Node's
// bindings are native code, which is too much to install for that. Both files are logs: pages of 32 KiB, in which each
// piece of a record has a checksum, a length and a type.

const PAGE_BYTES = 32 * 1024;
const HEADER_BYTES = 7;
const Piece = { whole: 1, first: 2, middle: 3, last: 4 } as const;
const ManifestKey = { comparator: 1, journal: 2, nextFile: 3, lastSequence: 4 } as const;
const CHECKSUM_MASK = 0xa282ead8;
const PUT = 1;
const MANIFEST = "MANIFEST-000001";
const JOURNAL_NUMBER = 2;

function pieceOf(content: Buffer, isFirst: boolean, isLast: boolean): Buffer {
  const piece = Buffer.concat([Buffer.alloc(HEADER_BYTES), content]);
  piece.writeUInt16LE(content.length, 4);
  if (isFirst) piece[6] = isLast ? Piece.whole : Piece.first;
  else piece[6] = isLast ? Piece.last : Piece.middle;
  const crc = crc32c(piece.subarray(6));
  piece.writeUInt32LE((((crc >>> 15) | (crc << 17)) + CHECKSUM_MASK) >>> 0, 0);
  return piece;
}

class Log {
  #room = PAGE_BYTES;

  constructor(private readonly path: string) {
    writePrivateFile(path, "");
  }

  append(record: Buffer): void {
    const pieces: Buffer[] = [];
    let rest = record;
    for (let isFirst = true; rest.length > 0; isFirst = false) {
      if (this.#room < HEADER_BYTES) {
        pieces.push(Buffer.alloc(this.#room));
        this.#room = PAGE_BYTES;
      }
      const content = rest.subarray(0, this.#room - HEADER_BYTES);
      rest = rest.subarray(content.length);
      pieces.push(pieceOf(content, isFirst, rest.length === 0));
      this.#room -= HEADER_BYTES + content.length;
    }
    appendFileSync(this.path, Buffer.concat(pieces));
  }
}

/** Makes a new database in a folder. */
export class LevelDbWriter {
  readonly #journal: Log;
  #sequence = 1;

  constructor(folder: string) {
    const manifest = protobuf.Writer.create();
    manifest.uint32(ManifestKey.comparator).string("leveldb.BytewiseComparator");
    manifest.uint32(ManifestKey.journal).uint32(JOURNAL_NUMBER);
    manifest.uint32(ManifestKey.nextFile).uint32(JOURNAL_NUMBER + 1);
    manifest.uint32(ManifestKey.lastSequence).uint32(0);
    new Log(join(folder, MANIFEST)).append(Buffer.from(manifest.finish()));
    writePrivateFile(join(folder, "CURRENT"), `${MANIFEST}\n`);
    this.#journal = new Log(join(folder, `${String(JOURNAL_NUMBER).padStart(6, "0")}.log`));
  }

  put(key: Buffer, value: Buffer): void {
    const batch = protobuf.Writer.create().fixed64(this.#sequence++).fixed32(1);
    this.#journal.append(Buffer.from(batch.uint32(PUT).bytes(key).bytes(value).finish()));
  }
}
