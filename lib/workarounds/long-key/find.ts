import { X509Certificate } from "node:crypto";
import { creatorOf, decodeBlock, type Transaction } from "../../ledger/blocks.js";
import { deliverBlocks } from "../../ledger/deliver.js";
import { EnvelopeSigner } from "../../ledger/envelope.js";
import { NodeConnection } from "../../ledger/node-connection.js";
import type { Connection, Endpoint } from "../../model/connection.js";
import { quote } from "../../util/text.js";
import { commonNameOf } from "../../pki/certificates.js";
import { type KeyedTable, MAX_INDEXED_BYTES, STATUS_TABLE, tableOfNamespace } from "./tables.js";

/** A committer that catches up stores the transactions of many small blocks together, and one fails them all. */
const MAX_BLOCKS_AHEAD = 1000;
const SEARCH_MS = 5000;

export interface LongKey {
  readonly table: KeyedTable;
  /** Which block, what in it, and who sent it. */
  readonly description: string;
}

function longKeysOf({ txId, namespaces }: Transaction): { table: KeyedTable; what: string }[] {
  const idBytes = Buffer.byteLength(txId);
  const found = idBytes > MAX_INDEXED_BYTES ? [{ table: STATUS_TABLE, what: `an id of ${idBytes} bytes` }] : [];
  for (const { namespace, writes } of namespaces) {
    const table = tableOfNamespace(namespace);
    const long = writes.find(({ key }) => key.length > MAX_INDEXED_BYTES);
    if (table && long) found.push({ table, what: `a key of ${long.key.length} bytes in ${namespace}` });
  }
  return found;
}

function senderOf(entry: Buffer): string {
  const { mspId, certificate, certificateId } = creatorOf(entry) ?? {};
  try {
    const { subject, serialNumber } = new X509Certificate(certificate!);
    const name = commonNameOf(subject) ?? subject;
    return `${quote(name)} of ${quote(mspId)}, certificate ${serialNumber}`;
  } catch {
    return `${certificateId ? `the known certificate ${quote(certificateId)}` : "a client"} of ${quote(mspId)}`;
  }
}

async function searchAt(assembler: Endpoint, { channelId, identity }: Connection, first: number, last: number) {
  const link = new NodeConnection(assembler, identity.tls);
  const signer = new EnvelopeSigner(channelId, identity);
  const deadline = performance.now() + SEARCH_MS;
  const firstByTable = new Map<string, LongKey>();
  try {
    for await (const block of deliverBlocks(link, signer, first, last, { timeoutMs: SEARCH_MS })) {
      for (const transaction of decodeBlock(block).transactions) {
        const { index, blockNumber } = transaction;
        for (const { table, what } of longKeysOf(transaction).filter(({ table }) => !firstByTable.has(table.name))) {
          const sender = senderOf(block.data!.entries[index]!);
          const description = `transaction ${index} of block ${blockNumber} has ${what}, sent by ${sender}`;
          firstByTable.set(table.name, { table, description });
        }
      }
      if (performance.now() > deadline) break;
    }
  } finally {
    link.close();
  }
  return [...firstByTable.values()];
}

/** The first long key of each table in the blocks that a committer has yet to store, as this assembler has them. */
export function findLongKeys(
  connection: Connection,
  assembler: { readonly name: string; readonly height: number },
  committerHeight: number,
): Promise<LongKey[]> {
  const endpoint = connection.assemblers.find(({ node }) => node === assembler.name);
  if (!endpoint || assembler.height <= committerHeight) return Promise.resolve([]);
  const last = Math.min(assembler.height, committerHeight + MAX_BLOCKS_AHEAD) - 1;
  return searchAt(endpoint, connection, committerHeight, last);
}
