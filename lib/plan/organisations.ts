import type { CaSpec, Certificates, NetworkSpec, OrganisationSpec } from "../args/network.js";
import { mergeSettings } from "../args/settings.js";
import type { PlannedNode, PlannedOrganisation } from "../model/plan.js";
import { runtimeFor } from "../runtimes/registry.js";
import type { Problem } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";

export const DEFAULT_CA = "default";

export function planOrganisation(spec: OrganisationSpec = {}, usual?: Certificates): PlannedOrganisation {
  const { cas = { [DEFAULT_CA]: {} }, clients = {} } = spec;
  const given: Certificates = mergeSettings(usual, spec.certificates);
  const { lifetimeDays = 730, caLifetimeDays = 3650, generation = 1 } = given;
  const { renewBeforeDays = Math.min(60, lifetimeDays / 3) } = given;
  const [only, ...others] = Object.keys(cas);
  const issuer = spec.issuer ?? (others.length === 0 ? only : undefined) ?? DEFAULT_CA;
  return {
    certificates: { lifetimeDays, renewBeforeDays, caLifetimeDays, generation },
    cas,
    issuer,
    clients,
    ...(spec.admin && { admin: spec.admin }),
  };
}

function caProblem({ cert, key, tlsCert, tlsKey, sign, crl, cryptogen }: CaSpec): [string, string] | undefined {
  const isGiven = Boolean(cert ?? key ?? tlsCert ?? tlsKey ?? sign);
  if (cryptogen)
    return isGiven ? ["cryptogen already gives the certificates and keys", "Leave the others out"] : undefined;
  if (!isGiven) return crl ? ["the library makes this CA, and its revocation list", "Leave crl out"] : undefined;
  if (!cert) return ["it has no cert", "Give the CA's PEM certificate"];
  if (sign)
    return (key ?? tlsKey) ? ["sign is there so that no key is needed", "Give either sign or the keys"] : undefined;
  if (!key) return ["nothing could sign for it", "Give key, or sign"];
  return !tlsCert === !tlsKey
    ? undefined
    : ["it has only half of a TLS CA", "Give both tlsCert and tlsKey, or neither"];
}

/** `prefix` ends in a dot, or is empty. */
export function organisationProblems({ certificates, cas, issuer }: PlannedOrganisation, prefix: string): Problem[] {
  const problems = Object.entries(cas).flatMap(([name, ca]): Problem[] => {
    const [message, fix] = caProblem(ca) ?? [];
    return message && fix ? [{ path: `${prefix}cas.${name}`, message, fix }] : [];
  });
  if (!Object.hasOwn(cas, issuer)) {
    const fix = Object.keys(cas).length === 0 ? "List at least one CA" : suggest(issuer, Object.keys(cas));
    problems.push({ path: `${prefix}issuer`, message: `cas has no ${quote(issuer)}`, fix });
  }
  if (certificates.renewBeforeDays >= certificates.lifetimeDays) {
    const message = "every up would renew every certificate";
    problems.push({ path: `${prefix}certificates.renewBeforeDays`, message, fix: "Make it less than lifetimeDays" });
  }
  return problems;
}

/** Each organisation whose keys the stack holds, by MSP id. */
export function planOrganisations(
  spec: NetworkSpec,
  mspIds: readonly string[],
  isLocal: (mspId: string) => boolean,
  problems: Problem[],
) {
  const { organisations = {}, certificates } = spec;
  for (const stray of Object.keys(organisations).filter((mspId) => !mspIds.includes(mspId))) {
    problems.push({
      path: "organisations",
      message: `the network has no MSP ${quote(stray)}`,
      fix: `${suggest(stray, mspIds)}. One that owns no party goes in otherMembers first`,
    });
  }
  const plan = (mspId: string) => {
    const own = Object.hasOwn(organisations, mspId) ? organisations[mspId] : undefined;
    const planned = planOrganisation(own, certificates);
    problems.push(...organisationProblems(planned, own ? `organisations.${mspId}.` : ""));
    return [mspId, planned] as const;
  };
  return Object.fromEntries(mspIds.filter(isLocal).map(plan));
}

/** The node beside which the Secrets of an organisation's clients go, if it has one in a cluster. */
export function secretNeighbour(nodes: readonly PlannedNode[], mspId: string): PlannedNode | undefined {
  const own = nodes.filter((node) => node.mspId === mspId && runtimeFor(node.runtime).capabilities.storesSecrets);
  return own.find(({ role }) => role === "sidecar") ?? own[0];
}

/** It is no error, since a Party may also belong to a network that is in a cluster. */
export function clientWarnings(organisations: Record<string, PlannedOrganisation>, nodes: readonly PlannedNode[]) {
  return Object.entries(organisations).flatMap(([mspId, { clients }]) =>
    Object.entries(clients)
      .filter(([, { secretNamespace }]) => secretNamespace !== undefined && !secretNeighbour(nodes, mspId))
      .map(([label]) => `${label}@${mspId} gets no Secret, since its organisation has no node on Kubernetes.`),
  );
}
