import { limitOfLateSigner, type Remark } from "../deploy/notices.js";
import type { History } from "../model/deployment.js";
import { committerRelease } from "../model/releases.js";
import type { PlanSummary } from "../model/summary.js";
import type { IdentityRequest } from "../pki/types.js";
import type { Step } from "./steps.js";

const requestIn = (inputs: Step["after"]) => inputs?.request as IdentityRequest;

export function historyIn(steps: readonly Step[]): History | undefined {
  return steps.find(({ kind, op }) => kind === "Layout" && op !== "delete")?.after?.history as History | undefined;
}

/** The steps that give a certificate to a client or an admin of an organisation that the channel already has. */
function issuesToUsers(steps: readonly Step[], before: PlanSummary, after: PlanSummary): Step[] {
  const users = Object.entries(after.organisations)
    .filter(([mspId]) => Object.hasOwn(before.organisations, mspId))
    .flatMap(([mspId, { clients, revoked }]) =>
      ["admin", "client", ...clients.filter((name) => !revoked.includes(name))].map((name) => `${name}@${mspId}`),
    );
  return steps.filter(
    ({ kind, op, after: inputs }) =>
      kind === "Identity" && (op === "create" || op === "update") && users.includes(requestIn(inputs).commonName),
  );
}

const namesIn = (steps: readonly Step[]) => steps.map(({ after }) => requestIn(after).commonName).sort();

/** The config transaction that tells the channel of new certificates, if there is one. */
export function listingRemarks(steps: readonly Step[], before: PlanSummary, after: PlanSummary): Remark[] {
  const names = namesIn(issuesToUsers(steps, before, after));
  const isListed = after.isChangeable && historyIn(steps)?.genesisFormat !== undefined && names.length > 0;
  return isListed ? [{ subject: "the channel", text: `lists the new certificates of ${names.join(", ")}` }] : [];
}

export function limitsOfRenewals(steps: readonly Step[], before: PlanSummary, after: PlanSummary): Remark[] {
  const history = historyIn(steps);
  const renewals = issuesToUsers(steps, before, after).filter(({ op }) => op === "update");
  const earlierRoles = renewals.flatMap(({ before: was, after: is }) => {
    const { commonName: subject, role } = requestIn(was);
    const text = `can still act as ${role} with its earlier certificate. To end that, revoke it and add a client of another name`;
    return role === requestIn(is).role ? [] : [{ subject, text }];
  });
  const isFollowed = after.isChangeable && committerRelease(after.versions).appliesConfigUpdates;
  if (renewals.length === 0 || history?.genesisFormat === undefined || isFollowed) return earlierRoles;
  const text = `${limitOfLateSigner(after, history)}. An export from before goes on working until its certificates end`;
  return [...earlierRoles, { subject: `With its new certificate, each of ${namesIn(renewals).join(", ")}`, text }];
}
