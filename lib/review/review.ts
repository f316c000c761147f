import { holdsLedgerData, isCommitterRole, isOrderingRole } from "../args/roles.js";
import { limitsOfChange, type Remark } from "../deploy/notices.js";
import type { NodeHandle } from "../model/locations.js";
import { FIRST_VERSIONS } from "../model/releases.js";
import type { PlanSummary } from "../model/summary.js";
import type { NodeCommand } from "../node-config/command.js";
import type { NamespacePolicy } from "../protocol/policy.js";
import { quorumOf } from "../protocol/quorum.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { digestOf } from "../util/digest.js";
import { plural } from "../util/text.js";
import { certificateRemarks, configTransactions, renewsExpired, restartsBatchers, turnOf } from "./channel.js";
import { consortiumRemarks } from "./consortium.js";
import type { Step } from "./steps.js";
import { historyIn, limitsOfRenewals } from "./users.js";

export type { Remark };

export interface Restart {
  readonly node: string;
  readonly partyId: number;
  readonly reason: string;
}

/** A preview in the network's own terms. */
export interface Review {
  readonly dataLoss: readonly Remark[];
  readonly drift: readonly Remark[];
  readonly parties: readonly Remark[];
  readonly certificates: readonly Remark[];
  /** In a consortium: what this stack publishes, signs and sends. */
  readonly proposals: readonly Remark[];
  /** In their order. */
  readonly configTransactions: readonly Remark[];
  /** Where a change will not be in force. */
  readonly limits: readonly Remark[];
  readonly namespaces: readonly Remark[];
  readonly ports: readonly Remark[];
  /** In the order of the parties' turns. One party's nodes restart together. */
  readonly restarts: readonly Restart[];
  readonly availability: { readonly ordering: boolean; readonly commits: boolean; readonly text: string };
}

const nodeOf = (step: Step) => (step.after ?? step.before)?.node as NodeHandle;
const differs = ({ before, after }: Step, key: string) => digestOf([before?.[key]]) !== digestOf([after?.[key]]);
const isGone = ({ op }: Step) => op === "delete" || op === "replace";

function dataLoss(steps: readonly Step[], before: PlanSummary | undefined): Remark[] {
  const lose = (subject: string, text: string) => [{ subject, text }];
  const loseData = (name: unknown) => {
    const node = before?.nodes.find((each) => each.name === name || each.dnsName === name);
    if (!node || !holdsLedgerData(node.role)) return [];
    return lose(node.name, `loses its ${node.role === "postgres" ? "database" : "copy of the ledger"}`);
  };
  return steps.filter(isGone).flatMap((step) => {
    if (step.kind === "Volume") return loseData(step.before?.name);
    if (step.kind === "PersistentVolumeClaim") return loseData((step.before?.metadata as { name?: string })?.name);
    if (step.kind === "SharedChannel") return lose(step.name, "is deleted: this stack's parties stop for good");
    if (step.kind === "Channel") return lose(step.name, "is deleted: the whole ledger is lost");
    if (step.kind === "Authority")
      return lose(String(step.before?.mspId), `loses the keys of its CA "${String(step.before?.name)}"`);
    const node = step.before?.node as NodeHandle | undefined;
    return step.kind === "Node" && node && capabilitiesOf(node).isLocal ? loseData(node.name) : [];
  });
}

function driftOf(step: Step, steps: readonly Step[]): string | undefined {
  if (step.kind !== "Node" || step.op !== "update") return undefined;
  const isRemade = (kind: string) =>
    steps.some((each) => each.kind === kind && each.op === "create" && each.name === step.name);
  if (isRemade("Volume")) return "its container and its volume were removed, so it starts empty";
  if (isRemade("PersistentVolumeClaim")) return "its volume claim was removed, so it starts empty";
  if (isRemade("StatefulSet") || isRemade("Deployment")) return "its workload was removed";
  return isRemade("Container") ? "its container was removed" : (step.after?.drift as string | undefined);
}

function drift(steps: readonly Step[]): Remark[] {
  return steps.flatMap((step): Remark[] => {
    const text = driftOf(step, steps);
    if (text) return [{ subject: nodeOf(step).name, text: `has drifted: ${text}` }];
    if (step.kind !== "Namespace" || step.op !== "update" || differs(step, "policy") || differs(step, "overwrite"))
      return [];
    return [
      { subject: String(step.after?.name), text: "has another policy on the chain, and gets the declared one back" },
    ];
  });
}

function restarts(steps: readonly Step[]): Restart[] {
  const versionIn = (inputs: Step["after"]) => (inputs?.command as NodeCommand | undefined)?.version;
  const newVersion = ({ before, after }: Step) =>
    versionIn(before) === versionIn(after) ? undefined : `version ${versionIn(after) ?? FIRST_VERSIONS.committer}`;
  const reasonFor = (step: Step) =>
    driftOf(step, steps) ??
    newVersion(step) ??
    (differs(step, "revision")
      ? "new configuration"
      : differs(step, "instance")
        ? `new ${capabilitiesOf(nodeOf(step)).unit}`
        : undefined);
  return steps
    .filter(({ kind, op }) => kind === "Node" && (op === "update" || op === "replace"))
    .filter(({ before, after }) => !before?.isWaiting && after?.isWaiting !== true)
    .flatMap((step) => {
      const reason = reasonFor(step);
      return reason ? [{ node: nodeOf(step).name, partyId: nodeOf(step).partyId, reason }] : [];
    })
    .sort((a, b) => turnOf(steps, a.partyId) - turnOf(steps, b.partyId) || a.node.localeCompare(b.node));
}

function parties(before: PlanSummary | undefined, after: PlanSummary | undefined): Remark[] {
  const ids = new Set([...(before?.parties ?? []), ...(after?.parties ?? [])].map(({ partyId }) => partyId));
  return [...ids].flatMap((id) => {
    const [was, is] = [before, after].map((plan) => plan?.parties.find(({ partyId }) => partyId === id));
    const remark = (text: string) => [{ subject: (is ?? was)!.mspId, text: `(party ${id}) ${text}` }];
    if (!was) return remark(`joins, ${is?.committerMspId ? "with a" : "with no"} committer`);
    if (!is) return remark("is removed");
    if (was.committerMspId === is.committerMspId) return [];
    return remark(is.committerMspId ? "gets a committer, which catches up from the ledger" : "loses its committer");
  });
}

function describePolicy(policy: unknown): string {
  const known = policy as NamespacePolicy | undefined;
  return known?.kind === "msp" ? known.rule : "a threshold key";
}

function namespaces(steps: readonly Step[], isDestroyed: boolean): Remark[] {
  return steps.flatMap((step) => {
    if (step.kind !== "Namespace" || isDestroyed) return [];
    const remark = (text: string) => [{ subject: String((step.after ?? step.before)?.name), text }];
    const policy = describePolicy(step.after?.policy);
    if (step.op === "create") return remark(`is created with ${policy}, unless it exists`);
    if (step.op === "delete") return remark("is no longer managed. It cannot be deleted: its policy and its data stay");
    if (step.op !== "update" || !(differs(step, "policy") || differs(step, "overwrite"))) return [];
    const old = describePolicy(step.before?.policy);
    return remark(
      old === policy ? `gets a new policy on the chain: ${policy}` : `changes policy from ${old} to ${policy}`,
    );
  });
}

function ports(before: PlanSummary | undefined, after: PlanSummary | undefined): Remark[] {
  const names = new Set([...(before?.nodes ?? []), ...(after?.nodes ?? [])].map(({ name }) => name));
  const describe = (plan: PlanSummary | undefined, name: string) => {
    const node = plan?.nodes.find((each) => each.name === name);
    const claim = plan?.claims.find((each) => each.node === name && each.port === node?.port);
    return node && (claim ? `${claim.address}:${claim.port}` : `${node.port} (not published)`);
  };
  return [...names].flatMap((subject) => {
    const was = describe(before, subject);
    const is = describe(after, subject);
    if (was === is) return [];
    return [{ subject, text: was && is ? `moves from ${was} to ${is}` : is ? `opens ${is}` : `closes ${was}` }];
  });
}

function availability(steps: readonly Step[], all: readonly Restart[], before?: PlanSummary, after?: PlanSummary) {
  if (!before) return { ordering: true, commits: true, text: "The network is new." };
  if (!after) return { ordering: false, commits: false, text: "The network stops for good." };
  if (renewsExpired(steps)) {
    const text =
      "Every node stops while the ordering nodes' files are made anew, with a config block that no node has ordered.";
    return { ordering: false, commits: false, text };
  }
  const roleOf = ({ node }: Restart) => after.nodes.find(({ name }) => name === node)!.role;
  const isDown = ({ node }: Restart) =>
    steps.some((step) => /stopped|missing|removed/.test(driftOf(step, steps) ?? "") && nodeOf(step).name === node);
  /** The most parties that are out at once: the one that restarts, and those after it that wait to be repaired. */
  const mostOut = (among: readonly Restart[]) =>
    Math.max(
      0,
      ...among.map(({ partyId }) => {
        const out = among.filter(
          (each) => each.partyId === partyId || (turnOf(steps, each.partyId) > turnOf(steps, partyId) && isDown(each)),
        );
        return new Set(out.map((each) => each.partyId)).size;
      }),
    );
  const orderersOut = mostOut(all.filter((each) => isOrderingRole(roleOf(each)) || roleOf(each) === "orderer"));
  const committersOut = mostOut(all.filter((each) => isCommitterRole(roleOf(each))));
  const count = after.parties.length;
  const spare = after.ordering === "dev" ? 0 : count - quorumOf(count);
  const isRestartingAll = restartsBatchers(steps);
  const ordering = orderersOut <= spare && !isRestartingAll;
  const hasCommitter = ({ partyId }: { partyId: number }) =>
    before.parties.some((each) => each.partyId === partyId && each.committerMspId);
  const isUsed = ({ partyId }: { partyId: number }) =>
    !after.consortium || after.nodes.some((node) => node.partyId === partyId);
  const lasting = after.parties.filter((party) => party.committerMspId && hasCommitter(party) && isUsed(party)).length;
  const hasSpareCommitter = committersOut === 0 || committersOut < lasting;
  const orderingText = isRestartingAll
    ? "Ordering pauses while every batcher restarts at once, which Arma needs for these batching settings."
    : orderersOut === 0
      ? "Ordering stays available: no ordering node restarts."
      : ordering
        ? `Ordering stays available: at most ${orderersOut} of ${count} parties is out at a time. ` +
          "Transactions wait a few seconds while the leader's party is."
        : `Ordering pauses: ${plural(orderersOut, "party", "parties")} of ${count} will be out, and it can spare ${spare}.`;
  const committerText = hasSpareCommitter ? "" : " Reads and finality pause while no committer is whole.";
  const configText =
    !after.consortium && configTransactions(steps, before, after).length > 0
      ? " Commits wait a moment at each config transaction."
      : "";
  return { ordering, commits: ordering && hasSpareCommitter, text: orderingText + configText + committerText };
}

function limits(steps: readonly Step[], before: PlanSummary, after: PlanSummary): Remark[] {
  return [...limitsOfChange(before, after, historyIn(steps)), ...limitsOfRenewals(steps, before, after)];
}

export function reviewOf(steps: readonly Step[]): Review {
  const layouts = steps.filter(({ kind }) => kind === "Layout");
  const before = layouts.find(({ op }) => op !== "create")?.before?.plan as PlanSummary | undefined;
  const after = layouts.find(({ op }) => op !== "delete")?.after?.plan as PlanSummary | undefined;
  // A renamed network is one deleted and another made.
  const earlier = after && before?.network !== after.network ? undefined : before;
  const restarting = restarts(steps);
  return {
    dataLoss: dataLoss(steps, before),
    drift: drift(steps),
    // In a consortium these are votes, which the proposals show.
    parties: after?.consortium ? [] : parties(earlier, after),
    certificates: certificateRemarks(steps),
    proposals: consortiumRemarks(steps),
    configTransactions: earlier && after && !after.consortium ? configTransactions(steps, earlier, after) : [],
    limits: earlier && after ? limits(steps, earlier, after) : [],
    namespaces: namespaces(steps, earlier !== before || !after),
    ports: ports(earlier, after),
    restarts: restarting,
    availability: availability(steps, restarting, before, earlier === before ? after : undefined),
  };
}
