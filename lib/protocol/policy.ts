import { sha256 } from "../util/digest.js";
import type { Partially } from "./messages/codec.js";
import { NamespacePolicy as WirePolicy } from "./messages/committer.js";
import { MSP_ROLES, MspRole, PrincipalKind, SignaturePolicyEnvelope, type SignatureRule } from "./messages/policies.js";
import { formatRule, type MspRule, parseRule } from "./msp-rule.js";

/** Who may write to a namespace. */
export type NamespacePolicy =
  | { readonly kind: "threshold"; readonly scheme: string; readonly publicKey: string }
  | { readonly kind: "msp"; readonly rule: string }
  /** One that the policy language cannot express, such as a rule over single identities. Base64. */
  | { readonly kind: "other"; readonly encoded: string };

export function encodeRule(rule: MspRule): Buffer {
  const identities: { principal: Buffer }[] = [];
  const encode = (part: MspRule): Partially<SignatureRule> => {
    if ("of" in part) return { nOutOf: { n: part.required, rules: part.of.map(encode) } };
    const role = MSP_ROLES.indexOf(part.role) || undefined;
    return { signedBy: identities.push({ principal: MspRole.encode({ mspId: part.mspId, role }) }) - 1 };
  };
  return SignaturePolicyEnvelope.encode({ rule: encode(rule), identities });
}

export function decodeRule(bytes: Uint8Array): MspRule {
  const { rule, identities } = SignaturePolicyEnvelope.decode(bytes);
  const decode = (part: SignatureRule | null): MspRule => {
    if (part?.nOutOf) return { required: part.nOutOf.n, of: part.nOutOf.rules.map(decode) };
    const identity = identities[part?.signedBy ?? -1];
    const principal = identity?.kind === PrincipalKind.role ? MspRole.decode(identity.principal) : undefined;
    const role = principal && MSP_ROLES[principal.role];
    if (!principal || !role) throw new Error("not a rule over roles");
    return { mspId: principal.mspId, role };
  };
  return decode(rule);
}

export function encodePolicy(policy: NamespacePolicy): Buffer {
  if (policy.kind === "other") return Buffer.from(policy.encoded, "base64");
  if (policy.kind === "msp") return WirePolicy.encode({ mspRule: encodeRule(parseRule(policy.rule)) });
  return WirePolicy.encode({ threshold: { scheme: policy.scheme, publicKey: Buffer.from(policy.publicKey) } });
}

export function decodePolicy(bytes: Uint8Array): NamespacePolicy {
  const other: NamespacePolicy = { kind: "other", encoded: Buffer.from(bytes).toString("base64") };
  try {
    const { threshold, mspRule } = WirePolicy.decode(bytes);
    if (threshold) return { kind: "threshold", scheme: threshold.scheme, publicKey: threshold.publicKey.toString() };
    return mspRule ? { kind: "msp", rule: formatRule(parseRule(formatRule(decodeRule(mspRule)))) } : other;
  } catch {
    return other;
  }
}

export function describePolicy(policy: NamespacePolicy): string {
  if (policy.kind === "msp") return policy.rule;
  if (policy.kind === "other") return "a rule over single identities";
  return `threshold, ${policy.scheme} key ${sha256(policy.publicKey).toString("hex", 0, 8)}`;
}
