import { createHash } from "node:crypto";

export function sha256(...parts: readonly (Uint8Array | string)[]): Buffer {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest();
}

/** JSON that does not depend on the order of keys, which Pulumi does not keep. */
export function sortedJson(value: unknown, indent?: number): string {
  const sortKeys = (_key: string, inner: unknown) =>
    inner !== null && typeof inner === "object" && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner;
  return JSON.stringify(value, sortKeys, indent);
}

/** A fingerprint of a JSON value. */
export function digestOf(value: unknown): string {
  return sha256(sortedJson(value)).toString("hex").slice(0, 32);
}
