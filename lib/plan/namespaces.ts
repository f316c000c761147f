import { createPublicKey } from "node:crypto";
import { formatPath } from "../args/check.js";
import type { NamespaceSpec, NetworkSpec } from "../args/network.js";
import type { PlannedNamespace, PlannedParty, PlannedPolicy } from "../model/plan.js";
import { tidyPem } from "../pki/pem.js";
import { formatRule, parseRule, principalsOf } from "../protocol/msp-rule.js";
import { messageOf, type Problem } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";

const RESERVED = ["_meta", "_config"];
/** Postgres cuts identifiers at 63 bytes, and the committer puts up to 18 before the name. */
const DISTINCT_PREFIX = 45;
const GENERATED: PlannedPolicy = { kind: "generatedKey", generation: 1 };

type Report = (key: string | undefined, message: string, fix: string) => void;

function checkName(name: string, earlier: readonly string[], report: Report): void {
  if (RESERVED.includes(name)) {
    return report(undefined, `${quote(name)} is reserved`, "Choose another name");
  }
  if (!/^[a-z0-9_]{1,60}$/.test(name)) {
    const example =
      name
        .toLowerCase()
        .replace(/[^a-z0-9_]/g, "_")
        .slice(0, DISTINCT_PREFIX) || "token";
    const fix = `Use 1 to 60 of a-z, 0-9 and _, such as "${example}"`;
    return report(undefined, `${quote(name)} is not a namespace name`, fix);
  }
  const twin = earlier.find((other) => other.slice(0, DISTINCT_PREFIX) === name.slice(0, DISTINCT_PREFIX));
  if (twin !== undefined) {
    const message = `it starts with the same ${DISTINCT_PREFIX} characters as "${twin}", so their SQL functions would collide`;
    report(undefined, message, "Shorten one of them");
  }
}

function publicKeyPolicy(pem: string, report: Report): PlannedPolicy {
  const fix = "Give a PEM P-256 public key (openssl ec -pubout)";
  if (pem.includes("PRIVATE KEY")) {
    report("policy", "publicKey holds a private key, which would be published on the chain", fix);
    return GENERATED;
  }
  try {
    const key = createPublicKey(tidyPem(pem));
    if (key.asymmetricKeyDetails?.namedCurve !== "prime256v1") report("policy", "publicKey is not a P-256 key", fix);
    return { kind: "publicKey", publicKey: key.export({ type: "spki", format: "pem" }).toString() };
  } catch {
    report("policy", "publicKey cannot be read", fix);
    return GENERATED;
  }
}

function mspPolicy(text: string, mspIds: readonly string[], report: Report): PlannedPolicy {
  try {
    const rule = parseRule(text);
    for (const mspId of new Set(principalsOf(rule).map((principal) => principal.mspId))) {
      if (!mspIds.includes(mspId)) report("policy", `the network has no MSP ${quote(mspId)}`, suggest(mspId, mspIds));
    }
    return { kind: "msp", rule: formatRule(rule) };
  } catch (error) {
    report("policy", messageOf(error), `Use "threshold", or a rule such as "OR('${mspIds[0]}.member')"`);
    return GENERATED;
  }
}

function planPolicy(policy: NamespaceSpec["policy"] = {}, mspIds: readonly string[], report: Report): PlannedPolicy {
  if (typeof policy === "string") {
    return policy.toLowerCase() === "threshold" ? GENERATED : mspPolicy(policy, mspIds, report);
  }
  if (policy.publicKey === undefined) return { kind: "generatedKey", generation: policy.keyGeneration ?? 1 };
  if (policy.keyGeneration !== undefined) {
    report("policy", "keyGeneration has no effect on a key of your own", "Give only one of them");
  }
  return publicKeyPolicy(policy.publicKey, report);
}

function planSubmitter(
  given: NamespaceSpec["submitter"],
  parties: readonly PlannedParty[],
  mspIds: readonly string[],
  report: Report,
): string {
  if (typeof given === "string" && mspIds.includes(given)) return given;
  const party = parties.find(({ partyId }) => given === undefined || partyId === Number(given));
  if (party === undefined) {
    const known = [...parties.map(({ partyId }) => String(partyId)), ...mspIds];
    report("submitter", `${quote(given)} is no party or MSP of the network`, `Use one of: ${known.join(", ")}`);
  }
  return party?.mspId ?? "";
}

/** The schema would drop this name without a word, because JavaScript objects treat it specially. */
export function droppedNameProblems(args: unknown): Problem[] {
  const isGiven = Object.hasOwn(Object((args as NetworkSpec | undefined)?.namespaces) as object, "__proto__");
  return isGiven
    ? [{ path: "namespaces.__proto__", message: '"__proto__" is reserved', fix: "Choose another name" }]
    : [];
}

export function planNamespaces(
  spec: NetworkSpec,
  parties: readonly PlannedParty[],
  mspIds: readonly string[],
  problems: Problem[],
): PlannedNamespace[] {
  const entries = Object.entries(spec.namespaces ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  const names = entries.map(([name]) => name);
  return entries.map(([name, namespace], index) => {
    const report: Report = (key, message, fix) =>
      problems.push({ path: formatPath(["namespaces", name, ...(key ? [key] : [])]), message, fix });
    checkName(name, names.slice(0, index), report);
    // A key that one stack made would let only that stack write.
    const isLeftToMembers = spec.consortium?.local !== undefined && namespace.policy === undefined;
    return {
      name,
      policy: isLeftToMembers ? { kind: "anyMember" } : planPolicy(namespace.policy, mspIds, report),
      submitter: planSubmitter(namespace.submitter, parties, mspIds, report),
      waitForFinality: namespace.waitForFinality ?? true,
      finalityTimeoutSeconds: namespace.finalityTimeoutSeconds ?? 60,
      overwrite: namespace.overwrite ?? false,
    };
  });
}
