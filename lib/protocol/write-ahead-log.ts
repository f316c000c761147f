import { crc32c } from "./crc32c.js";
import { message } from "./messages/codec.js";

// A file of SmartBFT's write-ahead log is a series of records: a length and a checksum, each in four bytes with the
// lowest first, and then the content, padded to a multiple of eight. The checksum is a CRC-32C that goes on from the
// record before. The first record only says where it starts.

const HEADER_BYTES = 8;
const ALIGNMENT = 8;
const FIRST_CHECKSUM = 0xdeed0001;
const ANCHOR = 2;

const WalRecord = message("WalRecord", { type: [1, "int32"], dropsEarlier: [2, "bool"], data: [3, "bytes"] });

export const FIRST_WAL_FILE = "0000000000000001.wal";

export const isWalFile = (path: string) => path.endsWith(".wal");

/** Where the first record with a wrong checksum starts. A write that was cut short is no fault: the node drops it. */
export function firstBadWalRecord(file: Buffer): number | undefined {
  let earlier: number | undefined;
  for (let offset = 0; offset + HEADER_BYTES <= file.length;) {
    const start = offset + HEADER_BYTES;
    const end = start + Math.ceil(file.readUInt32LE(offset) / ALIGNMENT) * ALIGNMENT;
    const checksum = file.readUInt32LE(offset + 4);
    if (end > file.length) return undefined;
    if (earlier !== undefined && crc32c(file.subarray(start, end), earlier) !== checksum) return offset;
    earlier = checksum;
    offset = end;
  }
  return undefined;
}

function framed(record: Buffer, checksumOf: (padded: Buffer) => number): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES + Math.ceil(record.length / ALIGNMENT) * ALIGNMENT);
  record.copy(bytes, HEADER_BYTES);
  bytes.writeUInt32LE(record.length, 0);
  bytes.writeUInt32LE(checksumOf(bytes.subarray(HEADER_BYTES)), 4);
  return bytes;
}

/** The first file of a log that holds just this. */
export function walFileWith(data: Buffer): Buffer {
  return Buffer.concat([
    framed(WalRecord.encode({ type: ANCHOR }), () => FIRST_CHECKSUM),
    framed(WalRecord.encode({ dropsEarlier: true, data }), (padded) => crc32c(padded, FIRST_CHECKSUM)),
  ]);
}
