import { gunzipSync, gzipSync } from "node:zlib";

/** A block as state keeps it. Certificates repeat in it, so it shrinks to a fraction. */
export function packBlock(block: Uint8Array): string {
  return gzipSync(block).toString("base64");
}

export function unpackBlock(packed: string): Buffer {
  return gunzipSync(Buffer.from(packed, "base64"));
}
