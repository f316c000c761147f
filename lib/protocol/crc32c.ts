const CASTAGNOLI = 0x82f63b78;

// Node's own crc32 has another polynomial.
const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? (remainder >>> 1) ^ CASTAGNOLI : remainder >>> 1;
  return remainder;
});

/** `earlier` is the checksum of the bytes before these. */
export function crc32c(bytes: Buffer, earlier = 0): number {
  let crc = ~earlier;
  for (let index = 0; index < bytes.length; index++) crc = TABLE[(crc ^ bytes[index]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
