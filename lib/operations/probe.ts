import { endorsedBytes, type NamespaceChanges, toWire } from "../ledger/changes.js";
import type { Connection } from "../ledger/connection.js";
import { EnvelopeSigner, type SignedTransaction } from "../ledger/envelope.js";
import { Keyring, META_NAMESPACE } from "../ledger/keyring.js";
import { encodePolicy } from "../ledger/policy.js";
import { Tx } from "../wire/committer.js";
import { HeaderType } from "../wire/common.js";

/**
 * A write that passes through every stage, signature check and database included, and changes nothing:
 * it names a version that no key has, so it ends as an MVCC conflict.
 */
export function probeChanges({ identity }: Connection): NamespaceChanges {
  const value = encodePolicy({ kind: "msp", rule: `'${identity.mspId}.admin'` });
  const writes = [{ key: "fabricx_ready_probe", value, version: Number.MAX_SAFE_INTEGER }];
  return { namespace: META_NAMESPACE, writes };
}

/** The same write under the genesis block's config, for when no committer can tell which config is in force. */
export function genesisProbe(connection: Connection): SignedTransaction {
  const encoded = toWire(probeChanges(connection), 0);
  const endorse = (txId: string) =>
    new Keyring(connection).endorse(META_NAMESPACE, { kind: "other", encoded: "" }, endorsedBytes(txId, encoded));
  return new EnvelopeSigner(connection.channelId, connection.identity).seal(HeaderType.message, (txId) =>
    Tx.encode({ namespaces: [encoded], endorsements: [{ entries: endorse(txId) }] }),
  );
}
