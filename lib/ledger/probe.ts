import type { Connection } from "../model/connection.js";
import { encodePolicy } from "../protocol/policy.js";
import type { NamespaceChanges } from "./changes.js";
import { EnvelopeSigner, type SignedTransaction } from "./envelope.js";
import { Keyring, META_NAMESPACE } from "./keyring.js";
import { PROBE_KEY } from "./outcome.js";
import { META_POLICY, sealTransaction } from "./transaction.js";

/**
 * A write that passes through every stage, signature check and database included, and changes nothing:
 * it names a version that no key has, so it ends as an MVCC conflict.
 */
export function probeChanges({ identity }: Connection): NamespaceChanges {
  const value = encodePolicy({ kind: "msp", rule: `'${identity.mspId}.admin'` });
  const writes = [{ key: PROBE_KEY, value, version: Number.MAX_SAFE_INTEGER }];
  return { namespace: META_NAMESPACE, writes };
}

/** The same write under the genesis block's config, for when no committer can tell which config is in force. */
export function genesisProbe(connection: Connection, txId?: string): SignedTransaction {
  const signer = new EnvelopeSigner(connection.channelId, connection.identity);
  const part = { changes: probeChanges(connection), version: 0, policy: META_POLICY };
  return sealTransaction(signer, new Keyring(connection), [part], txId);
}

/** For a client that holds no admin's key. It is ordered like any other, and then fails the signature check. */
export function unendorsedProbe(connection: Connection): SignedTransaction {
  const { mspId, signing } = connection.identity;
  return genesisProbe({ ...connection, endorsers: [{ mspId, role: "admin", ...signing }] });
}
