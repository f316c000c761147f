// A file of SmartBFT's write-ahead log is a series of records: a length and a checksum, each in four bytes with the
// lowest first, and then the content, padded to a multiple of eight. The checksum is a CRC-32C that goes on from the
// record before. The first record only says where it starts.

const HEADER_BYTES = 8;
const ALIGNMENT = 8;
const CASTAGNOLI = 0x82f63b78;

// Node's own crc32 has another polynomial.
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? (remainder >>> 1) ^ CASTAGNOLI : remainder >>> 1;
  return remainder;
});

function crc32c(bytes: Buffer, earlier: number): number {
  let crc = ~earlier;
  for (let index = 0; index < bytes.length; index++) crc = CRC_TABLE[(crc ^ bytes[index]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}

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
