import { commonNameIn } from "../ledger/blocks.js";
import { META_NAMESPACE } from "../ledger/keyring.js";
import { formatRule, type MspRule, parseRule } from "../protocol/msp-rule.js";
import type { ConfigGroup } from "../protocol/messages/channel-config.js";
import { decodePolicy, describePolicy } from "../protocol/policy.js";
import { type Endorsement, openBody, openEnvelope } from "../protocol/messages/transaction.js";
import { mspsIn, ruleIn } from "../verify/policies/channel-config.js";
import { type EndorsementPolicy, mspPolicy, readNamespacePolicy } from "../verify/policies/endorsement.js";
import type { Msps, Signer } from "../verify/policies/msp.js";
import { isSignatureValid } from "../verify/replay/signature-batch.js";
import { signedBytes } from "../verify/replay/signed-bytes.js";

/** A transaction may carry any number, and each costs a signature check. */
const MAX_ENDORSEMENTS = 100;
const MAX_NAMESPACES = 20;

/** Why a namespace's endorsements did not meet its policy. */
export interface SignatureFailure {
  readonly namespace: string;
  /** It is absent when the namespace did not exist. */
  readonly policy?: string;
  readonly missing: string;
  readonly signatures: readonly { readonly by: string; readonly fault?: string }[];
}

/** What was in force when the transaction's turn came. */
export interface Rules {
  readonly config: ConfigGroup;
  policyOf(namespace: string): Buffer | undefined;
}

/** The part of a rule that these signers leave open. As in a committer, each of them meets one principal. */
function unmetPart(rule: MspRule, unused: Signer[]): MspRule | undefined {
  if (!("of" in rule)) {
    const at = unused.findIndex(({ mspId, roles }) => mspId === rule.mspId && roles.has(rule.role));
    if (at < 0) return rule;
    unused.splice(at, 1);
    return undefined;
  }
  const open = rule.of.flatMap((part) => {
    const rest = [...unused];
    const unmet = unmetPart(part, rest);
    if (!unmet) unused.splice(0, unused.length, ...rest);
    return unmet ?? [];
  });
  const required = rule.required - (rule.of.length - open.length);
  if (required <= 0) return undefined;
  return open.length === 1 ? open[0] : { required, of: open };
}

function checksOf(policy: EndorsementPolicy, data: Buffer, endorsements: readonly Endorsement[]) {
  const checks = policy.checksFor(data, endorsements);
  for (const check of checks ?? []) check.isValid = isSignatureValid(check.key, check.data, check.signature);
  return checks;
}

function judge(policy: EndorsementPolicy, data: Buffer, endorsement: Endorsement, msps: Msps) {
  const { claim } = endorsement;
  const name = commonNameIn(claim?.certificate);
  const by = claim?.mspId ? [name, claim.mspId].filter(Boolean).join(" of ") : "a key";
  const checks = checksOf(policy, data, [endorsement]);
  const [check] = checks ?? [];
  if (!checks) return { by, fault: "names no certificate, which this policy needs" };
  if (!check) {
    const isKnown = claim && msps.signerOf(claim);
    return { by, fault: isKnown ? "is not in the low-S form" : "has a certificate from no CA that the committer knew" };
  }
  if (!check.isValid) return { by, fault: "was made with another key, or over other bytes" };
  if (check.signer?.roles.size === 0)
    return { by, fault: "has a certificate that is revoked, or breaks its MSP's rules" };
  return { by, signer: check.signer };
}

/** The policy, in words, and as a rule where it can be one. */
function demandOf(namespace: string, rules: Rules, msps: Msps) {
  if (namespace === META_NAMESPACE) {
    const application = rules.config.groups.Application;
    const rule = ruleIn(application, "LifecycleEndorsement", msps);
    const words = "the channel's LifecycleEndorsement, by default the admins of most organisations";
    const admins = Object.keys(application?.groups ?? {}).map((mspId) => ({ mspId, role: "admin" as const }));
    return (
      rule && {
        policy: mspPolicy(rule, msps),
        words,
        rule: { required: Math.floor(admins.length / 2) + 1, of: admins },
      }
    );
  }
  const bytes = rules.policyOf(namespace);
  const policy = bytes && readNamespacePolicy(bytes, msps);
  if (!policy) return undefined;
  const decoded = decodePolicy(bytes);
  return { policy, words: describePolicy(decoded), rule: decoded.kind === "msp" ? parseRule(decoded.rule) : undefined };
}

/** Checks a transaction's endorsements as an audit does, and gives the namespaces in which they fall short. */
export function signatureFailures(entry: Buffer, rules: Rules): SignatureFailure[] {
  const envelope = openEnvelope(entry);
  const body = envelope && openBody(envelope.data);
  if (!body) return [];
  const msps = mspsIn(rules.config);
  return body.namespaces.slice(0, MAX_NAMESPACES).flatMap((part, index): SignatureFailure[] => {
    const { name: namespace } = part;
    const demand = demandOf(namespace, rules, msps);
    if (!demand) return [{ namespace, missing: "the namespace, which did not exist then", signatures: [] }];
    const { policy, words, rule } = demand;
    if (policy.unsupported) {
      return [
        {
          namespace,
          policy: words,
          missing: `not known, since ${policy.unsupported} cannot be checked here`,
          signatures: [],
        },
      ];
    }
    const data = signedBytes(envelope.txId, part, body.metadata);
    const endorsements = (body.endorsements[index] ?? []).slice(0, MAX_ENDORSEMENTS);
    const checks = checksOf(policy, data, endorsements);
    if (checks && policy.isMetBy(checks)) return [];
    const judged = endorsements.map((endorsement) => judge(policy, data, endorsement, msps));
    const signers = new Map(judged.flatMap(({ signer }) => (signer ? [[signer.id, signer] as const] : [])));
    const unmet = rule && unmetPart(rule, [...signers.values()]);
    const missing = unmet
      ? formatRule(unmet)
      : rule
        ? "a certificate with every signature"
        : "a first signature that the policy accepts";
    return [{ namespace, policy: words, missing, signatures: judged.map(({ by, fault }) => ({ by, fault })) }];
  });
}
