import { Tx } from "../protocol/messages/committer.js";
import { HeaderType } from "../protocol/messages/common.js";
import type { NamespacePolicy } from "../protocol/policy.js";
import { endorsedBytes, type NamespaceChanges, toWire } from "./changes.js";
import type { EnvelopeSigner, SignedTransaction } from "./envelope.js";
import type { Keyring } from "./keyring.js";

/** The meta namespace follows a rule of the channel's config, and has no policy of its own. */
export const META_POLICY: NamespacePolicy = { kind: "other", encoded: "" };

/** Changes to one namespace, with the version and policy that they are made under. */
export interface TransactionPart {
  readonly changes: NamespaceChanges;
  readonly version: number;
  readonly policy: NamespacePolicy;
}

/** Endorses each part under its policy, and signs the whole. It asks no node. */
export function sealTransaction(
  signer: EnvelopeSigner,
  keyring: Keyring,
  parts: readonly TransactionPart[],
  givenId?: string,
): SignedTransaction {
  const wired = parts.map(({ changes, version, policy }) => ({ policy, encoded: toWire(changes, version) }));
  return signer.seal(
    HeaderType.message,
    (txId) =>
      Tx.encode({
        namespaces: wired.map(({ encoded }) => encoded),
        endorsements: wired.map(({ policy, encoded }) => ({
          entries: keyring.endorse(encoded.name, policy, endorsedBytes(txId, encoded)),
        })),
      }),
    givenId,
  );
}
