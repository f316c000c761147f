import { entriesOf, type RawBlock, type Transaction } from "../../ledger/blocks.js";
import { indexedHeight } from "../../ledger/indexing/blocks.js";
import { positionOf } from "../../ledger/indexing/schema.js";
import { valueBefore } from "../../ledger/indexing/state.js";
import {
  appliedConfigBefore,
  type Conflict,
  conflictsOf,
  transactionsById,
} from "../../ledger/indexing/transactions.js";
import { META_NAMESPACE } from "../../ledger/keyring.js";
import { isFailure, type Outcome, outcomeOf } from "../../ledger/outcome.js";
import { expected } from "../../util/errors.js";
import { badge, type Content, facts, html, notice, table } from "../html.js";
import { keyLink, outcomeBadge, transactionLink, wholeCode } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { type SignatureFailure, signatureFailures } from "../signatures.js";
import * as show from "../values.js";
import { configTreeIn } from "./config.js";

const MAX_CONFLICTS = 100;

const FAULTS: Partial<Record<Outcome, string>> = {
  STATUS_UNSPECIFIED:
    "This committer recorded no status, as happens to a malformed transaction in a block that it fetched again.",
  MALFORMED_BAD_ENVELOPE: "Its envelope cannot be read.",
  MALFORMED_MISSING_TX_ID: "It has no id.",
  MALFORMED_UNSUPPORTED_ENVELOPE_PAYLOAD: "Its envelope is of a type that the committer does not take.",
  MALFORMED_BAD_ENVELOPE_PAYLOAD: "Its envelope holds no transaction that can be read.",
  MALFORMED_EMPTY_NAMESPACES: "It touches no namespace.",
  MALFORMED_DUPLICATE_NAMESPACE: "It lists a namespace twice.",
  MALFORMED_NAMESPACE_ID_INVALID: "It names a namespace with a name that none may have.",
  MALFORMED_BLIND_WRITES_NOT_ALLOWED: "It changes a policy without naming the version that it replaces.",
  MALFORMED_NO_WRITES: "It writes nothing in one of its namespaces.",
  MALFORMED_EMPTY_KEY: "One of its keys is empty.",
  MALFORMED_DUPLICATE_KEY_IN_READ_WRITE_SET: "It lists a key twice in one namespace.",
  MALFORMED_MISSING_SIGNATURE: "It does not have one set of endorsements for each namespace.",
  MALFORMED_NAMESPACE_POLICY_INVALID: "It sets a policy that cannot be used.",
};

const versionWords = (version: number | null) => (version === null ? "absent" : `version ${version}`);

function conflictRow({ namespace, key, readVersion, currentVersion, winner }: Conflict): Content[] {
  const isPolicy = namespace === META_NAMESPACE;
  return [
    show.cut(isPolicy ? key.toString() : namespace, 64),
    isPolicy ? "its policy" : keyLink(namespace, key),
    versionWords(readVersion),
    versionWords(currentVersion),
    winner ? transactionLink(winner) : "none: it never had that version",
  ];
}

function signatureSection({ namespace, policy, missing, signatures }: SignatureFailure): Content {
  const rows = signatures.map(({ by, fault }) => [show.cut(by, 96), fault ?? badge("good", "valid")]);
  return [
    facts({
      Namespace: show.cut(namespace, 64),
      "Its policy then": policy && wholeCode(policy),
      Missing: wholeCode(missing),
    }),
    policy !== undefined && table("Signatures", ["Signature of", "Verdict"], rows, "It has no signature."),
  ];
}

async function explain({ source, index }: Ledger, block: RawBlock, transaction: Transaction): Promise<Content> {
  const { status, blockNumber } = transaction;
  const position = positionOf(blockNumber, transaction.index);
  if (!status.startsWith("ABORTED")) return html`<p>${FAULTS[status] ?? "The committer found it malformed."}</p>`;
  if (index.use(indexedHeight) <= blockNumber) return notice("plain", "The index has not reached this block yet.");
  if (status === "ABORTED_MVCC_CONFLICT") {
    const rows = index.use((db) => conflictsOf(db, position, MAX_CONFLICTS)).map(conflictRow);
    const none = "Each version that it read was current. It may have created a key at the same moment as another.";
    return html`<p>What it read had changed before its turn came. Read again, and send a new transaction.</p>
${table("Conflicts", ["Namespace", "Key", "It read", "It was by then", "The transaction that won"], rows, none)}`;
  }
  const configNumber = index.use((db) => appliedConfigBefore(db, position));
  const failures = signatureFailures(entriesOf(block)[transaction.index]!, {
    config: configTreeIn(expected(await source.block(configNumber), `block ${configNumber}`)),
    policyOf: (name) => index.use((db) => valueBefore(db, META_NAMESPACE, Buffer.from(name), position)),
  });
  return failures.length === 0
    ? notice("warn", "Checked here, its endorsements meet the policies of that time. Run fabricx verify.")
    : [html`<p>Its endorsements do not meet the policy of a namespace.</p>`, failures.map(signatureSection)];
}

/** Why a transaction changed nothing. */
export async function reasonSection(ledger: Ledger, block: RawBlock, transaction: Transaction): Promise<Content> {
  const outcome = outcomeOf(transaction);
  if (outcome === "probe") {
    return notice(
      "plain",
      "fabricx sent this to see that the ledger moves. It is made to change nothing, and is no failure.",
    );
  }
  if (outcome === "resent") {
    const [first] = ledger.index.use((db) => transactionsById(db, transaction.txId, 1));
    const original = first?.txId === transaction.txId && [
      " ",
      transactionLink(first),
      " ",
      outcomeBadge(first.outcome),
    ];
    return notice("plain", html`<span>Its id was ordered before, and only the first copy counts.${original}</span>`);
  }
  return isFailure(outcome) && html`<h2>Why it failed</h2>${await explain(ledger, block, transaction)}`;
}
