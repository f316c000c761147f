import { type KeyObject, verify } from "node:crypto";

/** Signature checks, packed to move between threads without a copy. */
export interface SignatureBatch {
  /** DER, as latin1. Threads that shared a key object would queue for its lock. */
  readonly keys: readonly string[];
  /** For each check: the index of its key, and where its data and its signature end. */
  readonly layout: Uint32Array<ArrayBuffer>;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

export function isSignatureValid(key: KeyObject, data: Uint8Array, signature: Uint8Array): boolean {
  try {
    return verify(key.asymmetricKeyType === "ed25519" ? null : "sha256", data, key, signature);
  } catch {
    return false;
  }
}
