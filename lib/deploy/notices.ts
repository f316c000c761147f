import type { History } from "../model/deployment.js";
import { committerRelease, FIRST_VERSIONS } from "../model/releases.js";
import type { PlanSummary, SummaryOrganisation } from "../model/summary.js";

/** A sentence about one named thing. The name is kept apart, so that each format can show it as text. */
export interface Remark {
  readonly subject: string;
  readonly text: string;
}

const missingFrom = (these: readonly string[], those: readonly string[]) =>
  these.filter((each) => !those.includes(each));

export function removedNamespaceNotices(previous: PlanSummary, next: PlanSummary): string[] {
  return missingFrom(previous.namespaces, next.namespaces).map(
    (name) =>
      `Namespace ${name} is no longer managed, but Fabric-X cannot delete it: its policy, its data and its history stay, ` +
      "and whoever holds its key can still write. Declare it again to manage it again.",
  );
}

const STILL_LET_IN =
  "If the genesis block has it, sidecars and query services still admit its clients, and committers still count its endorsements";

/** What a signer can do whose certificate is not in the genesis block. */
export function limitOfLateSigner(plan: PlanSummary, history?: History): string {
  const { versions = FIRST_VERSIONS, isChangeable } = plan;
  if (history?.genesisFormat === undefined) {
    return "can submit, endorse and read with this library's client. Fabric Smart Client cannot sign as it, since this network's genesis block lists no certificate";
  }
  if (!isChangeable) {
    return "can submit, endorse and read with this library's client. Fabric Smart Client cannot endorse as it, since this channel cannot learn of its certificate";
  }
  if (committerRelease(versions).appliesConfigUpdates) return "can submit, endorse and read";
  return (
    `can submit and read, and endorse with this library's client. Committer ${versions.committer} will not count its endorsements ` +
    "from Fabric Smart Client or loadgen, which give only the hash of a certificate that the genesis block lacks"
  );
}

/** Because the committers apply no config update. */
function limitsAtCommitters(subject: string, before?: SummaryOrganisation, after?: SummaryOrganisation): Remark[] {
  if (!before) {
    const text = "can order, submit and read, but committers will not count its endorsements or its vote on namespaces";
    return [{ subject, text }];
  }
  if (!after) return [];
  const newIssuer = `issues from CA "${after.issuer}", whose identities cannot endorse. The connection keeps an endorser of the first CA`;
  return [
    ...(after.issuer === before.issuer ? [] : [{ subject, text: newIssuer }]),
    ...missingFrom(before.cas, after.cas).map((name) => ({
      subject,
      text: `has CA "${name}" shut out of ordering. ${STILL_LET_IN}`,
    })),
    ...missingFrom(after.revoked, before.revoked).map((name) => ({
      subject: `${name}@${subject}`,
      text: "is revoked at routers and assemblers. Sidecars and query services admit it until its TLS certificate ends, and committers count its endorsements if another client submits them",
    })),
  ];
}

/** Where a change will not be in force. */
export function limitsOfChange(previous: PlanSummary, next: PlanSummary, history?: History): Remark[] {
  const { appliesConfigUpdates } = committerRelease(next.versions);
  const mspIds = new Set([previous, next].flatMap(({ organisations }) => Object.keys(organisations)));
  return [...mspIds].flatMap((subject): Remark[] => {
    const before = previous.organisations[subject];
    const after = next.organisations[subject];
    const atCommitters = appliesConfigUpdates ? [] : limitsAtCommitters(subject, before, after);
    if (!before) return atCommitters;
    if (!after && next.consortium?.mspIds.includes(subject)) {
      const text = "is another stack's now. Committers still count the keys that it had here, and not its new ones";
      return appliesConfigUpdates ? [] : [{ subject, text }];
    }
    if (!after) {
      const sentences = [
        appliesConfigUpdates ? "is shut out" : "is shut out of ordering",
        ...(previous.parties[0]?.mspId === subject
          ? ["The connection signs as its client, so applications need the new one"]
          : []),
        ...(appliesConfigUpdates ? [] : [STILL_LET_IN]),
      ];
      return [{ subject, text: sentences.join(". ") }];
    }
    const client = (text: string) => (name: string) => ({ subject: `${name}@${subject}`, text });
    const canEndorse = appliesConfigUpdates || (history?.founders.includes(subject) ?? true);
    const ofLateClient = canEndorse ? limitOfLateSigner(next, history) : "can submit and read, but not endorse";
    return [
      ...atCommitters,
      ...missingFrom(after.clients, [...before.clients, ...after.revoked]).map(client(ofLateClient)),
      ...missingFrom(before.revoked, after.revoked).map(client("stays revoked")),
      ...missingFrom(before.clients, [...after.clients, ...before.revoked]).map(
        client("is no longer managed, and still works. Set revoked first to shut it out"),
      ),
    ];
  });
}
