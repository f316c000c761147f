import { createECDH, createPrivateKey, createPublicKey, hkdfSync, type KeyObject, sign } from "node:crypto";
import { element, integer, itemsOf, sequence, Tag } from "../protocol/messages/der.js";

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
export const CURVE_ORDERS: Readonly<Record<string, bigint>> = {
  prime256v1: P256_ORDER,
  secp384r1: 0xffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973n,
};

const toInteger = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).toString("hex")}`);
const toScalar = (value: bigint) => Buffer.from(value.toString(16).padStart(64, "0"), "hex");

/** Of the two valid forms of a raw signature (r then s), the one that Fabric accepts. */
export function withLowS(raw: Uint8Array): Buffer {
  const s = toInteger(raw.subarray(32));
  return Buffer.concat([raw.subarray(0, 32), toScalar(s > P256_ORDER / 2n ? P256_ORDER - s : s)]);
}

/** The DER certificate with its signature in that form. It takes no key to turn one form into the other. */
export function certificateWithLowS(der: Buffer, order: bigint): Buffer {
  const [content, algorithm, signature] = itemsOf(der);
  const [r, s] = itemsOf(signature!.content.subarray(1)).map((each) => toInteger(each.content)) as [bigint, bigint];
  const low = sequence([integer(r), integer(s > order / 2n ? order - s : s)]);
  return sequence([content!.whole, algorithm!.whole, element(Tag.bits, [Buffer.of(0), low])]);
}

/** A DER ECDSA signature over the SHA-256 of the bytes. */
export function signBytes(key: KeyObject, bytes: Uint8Array): Buffer {
  return asFabricSignature(sign("sha256", bytes, { key, dsaEncoding: "ieee-p1363" }));
}

/** A P-256 signature in the one form that Fabric accepts, from DER or from the 64 bytes of r and s. */
export function asFabricSignature(signature: Buffer): Buffer {
  const scalars = () => itemsOf(signature).map(({ content }) => toScalar(toInteger(content)));
  const raw = withLowS(signature.length === 64 ? signature : Buffer.concat(scalars()));
  return sequence([integer(toInteger(raw.subarray(0, 32))), integer(toInteger(raw.subarray(32)))]);
}

export function publicKeyOf(privateKey: string): string {
  return createPublicKey(privateKey).export({ type: "spki", format: "pem" }).toString();
}

/**
 * A namespace's PEM private key. It follows from the seed, so a namespace that is removed from a program
 * and added again can still be written.
 */
export function deriveNamespaceKey(seed: string, namespace: string, generation: number): string {
  return deriveKey(seed, `fabric-x namespace key/${namespace}/${generation}`);
}

/** A PEM P-256 private key that follows from the seed and its purpose. */
export function deriveKey(seed: string, purpose: string): string {
  // Sixteen bytes more than the order needs, so that the remainder is not biased.
  const material = hkdfSync("sha256", seed, "", purpose, 48);
  const scalar = toScalar((toInteger(new Uint8Array(material)) % (P256_ORDER - 1n)) + 1n);
  const curve = createECDH("prime256v1");
  curve.setPrivateKey(scalar);
  const point = curve.getPublicKey();
  const [d, x, y] = [scalar, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString("base64url"));
  const key = createPrivateKey({ format: "jwk", key: { kty: "EC", crv: "P-256", d, x, y } });
  return key.export({ type: "pkcs8", format: "pem" }).toString();
}
