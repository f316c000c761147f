import * as fs from "node:fs";
import { brotliDecompressSync } from "node:zlib";

/** A fixture holds files end to end and compressed, with their sizes by name. */
export function unpackFixture(name) {
  const { sizes, brotli, ...facts } = JSON.parse(
    fs.readFileSync(new URL(`../fixtures/${name}.json`, import.meta.url), "utf8"),
  );
  const all = brotliDecompressSync(Buffer.from(brotli, "base64"));
  let offset = 0;
  return {
    ...facts,
    files: Object.fromEntries(
      Object.entries(sizes).map(([path, size]) => [path, all.subarray(offset, (offset += size))]),
    ),
  };
}
