import { isUtf8 } from "node:buffer";
import * as ledger from "../../lib/client/index.js";
import { indexFolderIn } from "../../lib/ledger/indexing/reader.js";
import { openNetwork } from "../../lib/manifest/store.js";
import { readIfPresent } from "../../lib/os/files.js";
import { describePolicy } from "../../lib/protocol/policy.js";
import { FabricXError } from "../../lib/util/errors.js";
import { bytesOfHex, formatTable, plural, printable, quote } from "../../lib/util/text.js";
import { Exit, progress, type Result, whileWaiting } from "../output.js";

export interface LedgerOptions {
  readonly network?: string;
  readonly party?: number;
}

export interface KeyOptions extends LedgerOptions {
  readonly hex?: boolean;
}

export interface PutOptions extends LedgerOptions {
  readonly ifVersion?: number;
  readonly ifAbsent?: boolean;
  readonly keyFile?: string;
  /** Seconds. */
  readonly timeout: number;
}

/** With the key in `keyFile` as that of the namespace. */
export function connectionFor(
  { network, keyFile }: { network?: string; keyFile?: string },
  namespace = "",
): ledger.Connection {
  const connection = ledger.localConnection(network);
  if (keyFile === undefined) return connection;
  const content = readIfPresent(keyFile);
  if (!content) throw new FabricXError(`There is no file ${quote(keyFile)}. Check --key-file.`);
  return { ...connection, namespaceKeys: { [namespace]: content.toString() } };
}

export function keyFrom(text: string, { hex }: KeyOptions): Buffer {
  const bytes = hex ? bytesOfHex(text) : Buffer.from(text);
  if (bytes) return bytes;
  throw new FabricXError(`${quote(text)} is not hex. Give two digits for each byte, or leave out --hex.`);
}

export async function withClient<T>(
  options: LedgerOptions,
  work: (client: ledger.LedgerClient) => Promise<T>,
  namespace?: string,
): Promise<T> {
  const indexFolder = indexFolderIn(openNetwork(options.network).folder);
  const client = ledger.connect(connectionFor(options, namespace), { party: options.party, indexFolder });
  try {
    return await work(client);
  } finally {
    client.close();
  }
}

/** Text as it is, and other bytes under a key that ends in `Base64`. */
export function forJson(name: string, bytes: Buffer): Record<string, string> {
  return isUtf8(bytes) ? { [name]: bytes.toString() } : { [`${name}Base64`]: bytes.toString("base64") };
}

export function forPeople(bytes: Buffer): string {
  return isUtf8(bytes) ? quote(bytes.toString()) : `0x${bytes.toString("hex", 0, 32)}${bytes.length > 32 ? "..." : ""}`;
}

function transactionJson(transaction: ledger.Transaction) {
  const entry = ({ key, value, version }: { key: Buffer; value?: Buffer; version?: number | null }) => ({
    ...forJson("key", key),
    ...(value && forJson("value", value)),
    version,
  });
  const namespaces = transaction.namespaces.map((each) => ({
    ...each,
    reads: each.reads.map(entry),
    writes: each.writes.map(entry),
  }));
  return { ...transaction, outcome: ledger.outcomeOf(transaction), namespaces };
}

const NO_FAILURE: Partial<Record<ledger.Outcome, string>> = {
  resent: "  (a resent copy: the first is the one that counts)",
  probe: "  (a probe of fabricx, which is meant to change nothing)",
};

function transactionText(transaction: ledger.Transaction) {
  const { txId, status, type, blockNumber, index, time, creatorMspId, namespaces } = transaction;
  const at = (version?: number | null) =>
    version === undefined ? "" : version === null ? " (new key)" : ` (at version ${version})`;
  const origin = [type, `block ${blockNumber}`, `index ${index}`, creatorMspId && `from ${creatorMspId}`, time];
  const lines = namespaces.flatMap(({ namespace, reads, writes, endorsers }) => [
    `  ${namespace}, signed by ${endorsers.map((mspId) => mspId ?? "a namespace key").join(", ") || "nobody"}`,
    ...reads.map(({ key, version }) => `    read  ${forPeople(key)}${at(version)}`),
    ...writes.map(({ key, value, version }) => `    write ${forPeople(key)} = ${forPeople(value)}${at(version)}`),
  ]);
  return [
    `${txId}  ${status}${NO_FAILURE[ledger.outcomeOf(transaction)] ?? ""}`,
    `  ${origin.filter(Boolean).join(", ")}`,
    ...lines,
  ]
    .map(printable)
    .join("\n");
}

export async function put(namespace: string, key: string, value: string, options: PutOptions): Promise<Result> {
  const { ifAbsent, ifVersion, timeout } = options;
  const write = (client: ledger.LedgerClient) =>
    client.put(namespace, key, value, { version: ifAbsent ? null : ifVersion, timeoutMs: timeout * 1000 });
  try {
    const receipt = await whileWaiting("waiting for finality", withClient(options, write, namespace));
    return { json: receipt, text: `${receipt.status} in block ${receipt.blockNumber}: ${receipt.txId}` };
  } catch (error) {
    if (!(error instanceof ledger.TransactionAbortedError || error instanceof ledger.FinalityTimeoutError)) throw error;
    progress(`error: ${error.message}`);
    const known = "receipt" in error ? error.receipt : { txId: error.txId, status: "UNKNOWN" };
    return { json: { ...known, error: error.message }, text: "", exitCode: Exit.failed };
  }
}

export async function get(namespace: string, key: string, options: KeyOptions): Promise<Result> {
  const found = await withClient(options, (client) => client.get(namespace, keyFrom(key, options)));
  if (!found) throw new FabricXError(`Namespace ${namespace} has no key ${quote(key)}.`);
  const { value, version } = found;
  const onTerminal = isUtf8(value)
    ? value.toString().split("\n").map(printable).join("\n")
    : `0x${value.toString("hex")}`;
  const piped = isUtf8(value) ? Buffer.concat([value, Buffer.from("\n")]) : value;
  return {
    json: { namespace, key, ...forJson("value", value), version },
    text: process.stdout.isTTY ? onTerminal : piped,
  };
}

export function block(number: number, options: LedgerOptions): Promise<Result> {
  return withClient(options, async (client) => {
    const found = await client.block(number);
    if (!found) throw new FabricXError(`There is no block ${number}. The newest is ${(await client.height()) - 1}.`);
    const { hash, previousHash, transactions } = found;
    const head = `Block ${number}, ${plural(transactions.length, "transaction")}\n  hash      ${hash}\n  previous  ${previousHash || "-"}`;
    return {
      json: { ...found, transactions: transactions.map(transactionJson) },
      text: [head, ...transactions.map(transactionText)].join("\n\n"),
    };
  });
}

export async function tx(txId: string, options: LedgerOptions): Promise<Result> {
  const found = await withClient(options, (client) => client.transaction(txId));
  if (!found)
    throw new FabricXError(`The committer has no transaction ${quote(txId)}. Check the id, or ask again later.`);
  return { json: transactionJson(found), text: transactionText(found) };
}

export async function namespaces(options: LedgerOptions): Promise<Result> {
  const all = await withClient(options, (client) => client.namespaces());
  const rows = all.map(({ name, version, policy }) => [name, version, describePolicy(policy)]);
  return {
    json: all,
    text: all.length === 0 ? "The ledger has no namespace." : formatTable(["NAME", "VERSION", "POLICY"], rows),
  };
}
