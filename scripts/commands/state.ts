import type { IndexProgress } from "../../lib/client/index.js";
import { formatTable, plural, quote } from "../../lib/util/text.js";
import { progress, type Result } from "../output.js";
import { forJson, forPeople, keyFrom, type KeyOptions, withClient } from "./ledger.js";

const PROGRESS_MS = 2000;

export interface KeysFlags extends KeyOptions {
  readonly prefix?: string;
  readonly after?: string;
  readonly limit?: number;
  readonly values?: boolean;
}

export interface HistoryFlags extends KeyOptions {
  readonly from?: number;
  readonly limit?: number;
}

/** An index that is nearly up to date says nothing. */
function indexProgress(): (state: IndexProgress) => void {
  let due = performance.now() + PROGRESS_MS;
  return ({ indexed, height }) => {
    if (performance.now() < due) return;
    due = performance.now() + PROGRESS_MS;
    progress(`  indexing, ${Math.floor((100 * indexed) / height)}%: ${indexed} of ${plural(height, "block")}`);
  };
}

export async function keys(namespace: string, flags: KeysFlags): Promise<Result> {
  const [prefix, after] = [flags.prefix, flags.after].map((text) => (text ? keyFrom(text, flags) : undefined));
  const options = { prefix, after, limit: flags.limit, onProgress: indexProgress() };
  const found = await withClient(flags, (client) => client.keys(namespace, options));
  const rows = found.map(({ key, version, value }) => [forPeople(key), version, forPeople(value)]);
  return {
    json: found.map(({ key, version, value }) => ({
      ...forJson("key", key),
      version,
      ...(flags.values && forJson("value", value)),
    })),
    text:
      rows.length === 0 ? `Namespace ${namespace} has no such key.` : formatTable(["KEY", "VERSION", "VALUE"], rows),
  };
}

export async function history(namespace: string, key: string, flags: HistoryFlags): Promise<Result> {
  const options = { from: flags.from, limit: flags.limit, onProgress: indexProgress() };
  const changes = await withClient(flags, (client) => client.history(namespace, keyFrom(key, flags), options));
  const rows = changes.map(
    ({ version, time = "-", blockNumber, txId, creatorMspId = "-", creatorName = "", value }) => [
      version,
      time,
      blockNumber,
      txId,
      `${creatorMspId} ${creatorName}`.trim(),
      forPeople(value),
    ],
  );
  return {
    json: changes.map(({ value, ...change }) => ({ ...change, ...forJson("value", value) })),
    text:
      rows.length === 0
        ? `Namespace ${namespace} has no change of key ${quote(key)}.`
        : formatTable(["VERSION", "MADE", "BLOCK", "TRANSACTION", "FROM", "VALUE"], rows),
  };
}
