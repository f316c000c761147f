// The four DER forms in which Fabric-X signs and hashes. They sit on the path of every transaction,
// where a general ASN.1 library's object tree would cost more than the signature.

function element(tag: number, ...content: readonly Uint8Array[]): Buffer {
  return tagged(tag, content);
}

function tagged(tag: number, content: readonly Uint8Array[]): Buffer {
  const length = content.reduce((sum, part) => sum + part.length, 0);
  const digits = unsignedBytes(BigInt(length));
  const head = length < 0x80 ? Buffer.of(tag, length) : Buffer.of(tag, 0x80 | digits.length, ...digits);
  return Buffer.concat([head, ...content], head.length + length);
}

function unsignedBytes(value: bigint): Buffer {
  const hex = value.toString(16);
  return Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex");
}

/** A whole number that is not negative. */
export function integer(value: number | bigint): Buffer {
  const digits = unsignedBytes(BigInt(value));
  return digits[0]! & 0x80 ? element(0x02, Buffer.of(0), digits) : element(0x02, digits);
}

export function octets(bytes: Uint8Array): Buffer {
  return element(0x04, bytes);
}

export function utf8(text: string): Buffer {
  return element(0x0c, Buffer.from(text));
}

export function sequence(items: readonly Uint8Array[]): Buffer {
  return tagged(0x30, items);
}
