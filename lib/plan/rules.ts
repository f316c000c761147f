import { isIPv4 } from "node:net";
import type { NetworkSpec } from "../args/network.js";
import { hasPortInBand } from "../args/ports.js";
import { REPLICATED_ROLES } from "../args/roles.js";
import { rateLimitProblems } from "../args/settings.js";
import type { Group, Plan } from "../model/plan.js";
import { THIS_MACHINE } from "../model/summary.js";
import { EVERY_ADDRESS, isLoopback } from "../os/sockets.js";
import { faultsTolerated } from "../protocol/quorum.js";
import { runtimeFor } from "../runtimes/registry.js";
import type { Problem } from "../util/errors.js";
import { plural, quote, suggest } from "../util/text.js";
import { imageOfNode } from "./images.js";
import { type CommitterGroup, isCommitterGroup, type Member } from "./members.js";
import { pinnedPort } from "./nodes.js";
import { claimsOf, clash, machineOf } from "./port-claims.js";

// Checks that involve more than one argument. The schema checks each on its own.

export function partyIdProblems(groups: readonly Group[]): Problem[] {
  return groups.flatMap(({ partyId, path }, index) => {
    const first = groups.slice(0, index).find((other) => other.partyId === partyId);
    if (!first) return [];
    const message = `party id ${partyId} is also used by ${first.path}`;
    return [{ path: `${path}.partyId`, message, fix: "Give each party its own id" }];
  });
}

/** `owners` are the organisations that the list of parties names. */
export function otherMemberProblems({ otherMembers = [] }: NetworkSpec, owners: readonly string[]): Problem[] {
  return otherMembers.flatMap(({ mspId }, index) => {
    const isRepeated = owners.includes(mspId) || otherMembers.slice(0, index).some((other) => other.mspId === mspId);
    const problem = {
      path: `otherMembers[${index}].mspId`,
      message: `${mspId} is a member already`,
      fix: "List it once",
    };
    return isRepeated ? [problem] : [];
  });
}

/** Whether some of the groups cannot reach each other by loopback. Stacks of processes can, on one machine. */
function spansMachines(groups: readonly Group[], { consortium }: NetworkSpec): boolean {
  const isApart = ({ runtime, host }: Group) =>
    !runtimeFor(runtime).capabilities.isLocal || (host !== undefined && !isLoopback(host));
  return new Set(groups.map(({ site }) => site)).size > 1 || (consortium !== undefined && groups.some(isApart));
}

function groupProblems(group: Group, spec: NetworkSpec, isSpread: boolean): Problem[] {
  const problems: Problem[] = [];
  const report = (key: string, message: string, fix: string) =>
    problems.push({ path: `${group.path}.${key}`, message, fix });
  const { host, runtime } = group;

  if (host === EVERY_ADDRESS || (host !== undefined && /^[\d.]+$/.test(host) && !isIPv4(host))) {
    report("host", `${host} is not an address that others can dial`, "Use the machine's name or its IPv4 address");
  }
  const isReachable = runtimeFor(runtime).planning.checksHost || (host !== undefined && !isLoopback(host));
  if (!isReachable && machineOf(group) !== THIS_MACHINE) {
    report("host", `its engine is on ${machineOf(group)}, out of reach by loopback`, "Give that machine's address");
  } else if (!isReachable && isSpread && spec.ordering !== "dev") {
    const message = `the network spans several ${spec.consortium ? "machines" : "engines or runtimes"}, whose nodes cannot reach each other by loopback`;
    report("host", message, "Give the address at which the other parties reach this one");
  }
  const batcherPorts = [group.ports.batcher ?? []].flat().length;
  if (batcherPorts > (spec.shards ?? 1)) {
    const message = `it lists ${batcherPorts} ports for ${plural(spec.shards ?? 1, "shard")}`;
    report("ports.batcher", message, "Give at most one port per shard");
  }
  return problems;
}

function devOrdererProblems(groups: readonly Group[], plan: Plan): Problem[] {
  const { ordering, nodes } = plan;
  if (ordering !== "dev" || plan.consortium) return [];
  const orderer = nodes[0]!;
  const misplaced = groups.find(
    ({ site, runtime }) => site !== orderer.site || !runtimeFor(runtime).capabilities.runsDevOrderer,
  );
  if (misplaced) {
    const message = "a network with the development orderer runs wholly on processes, or wholly on one Docker engine";
    return [{ path: `${misplaced.path}.runtime`, message, fix: 'Use one of those, or ordering "arma"' }];
  }
  if (runtimeFor(orderer.runtime).capabilities.isLocal || imageOfNode(orderer, plan)) return [];
  return [
    {
      path: "runtime.images.devOrderer",
      message: "the development orderer has no official image",
      fix: 'Name an image whose entry point is upstream\'s "mock", or use runtime "process" or ordering "arma"',
    },
  ];
}

function replicaProblems(group: CommitterGroup, plan: Plan): Problem[] {
  return REPLICATED_ROLES.flatMap((role) => {
    const path = `${group.path}.ports.${role}`;
    const count = group.replicas[role];
    const listed = [group.ports[role] ?? []].flat().length;
    if (listed > count) {
      return [{ path, message: `it lists ${listed} ports for ${plural(count, "replica")}`, fix: "Give one each" }];
    }
    const needy = plan.nodes.find(
      ({ partyId, role: its, replica, publishAddress }) =>
        partyId === group.partyId &&
        its === role &&
        publishAddress !== undefined &&
        !hasPortInBand(role, replica) &&
        !pinnedPort(group, role, replica),
    );
    if (!needy) return [];
    const example = [...Array<number>(needy.replica - 1).fill(0), "PORT"].join(", ");
    return [{ path, message: `the party's band has no port left for ${needy.name}`, fix: `Pin one: [${example}]` }];
  });
}

export function argumentProblems(spec: NetworkSpec, groups: readonly Group[], plan: Plan): Problem[] {
  const own = groups.filter(({ mspId }) => Object.hasOwn(plan.organisations, mspId));
  const problems = own.flatMap((group) => groupProblems(group, spec, spansMachines(groups, spec)));
  const report = (path: string, message: string, fix: string) => problems.push({ path, message, fix });
  problems.push(...own.filter(isCommitterGroup).flatMap((group) => replicaProblems(group, plan)));
  problems.push(...rateLimitProblems(spec.settings), ...devOrdererProblems(groups, plan));
  for (const { role, limits } of plan.nodes) {
    const { cpus = Infinity, memoryMegabytes = Infinity, reservedCpus = 0, reservedMemoryMegabytes = 0 } = limits;
    if (reservedCpus <= cpus && reservedMemoryMegabytes <= memoryMegabytes) continue;
    report("resources", `each ${role} would reserve more than its limit`, "Lower what is reserved");
  }

  const names = plan.nodes.map(({ name }) => name);
  // A consortium's stacks share their arguments, so these may name another's node.
  const isElsewhere = (name: string) =>
    groups.some((group) => !own.includes(group) && name.startsWith(`p${group.partyId}-`));
  for (const stray of Object.keys(spec.keyGenerations ?? {}).filter(
    (name) => !names.includes(name) && !isElsewhere(name),
  )) {
    report("keyGenerations", `there is no node ${quote(stray)}`, suggest(stray, names));
  }
  const highestPartyId = Math.max(...plan.parties.map(({ partyId }) => partyId));
  if (spec.committers !== undefined && spec.committers > highestPartyId) {
    report("committers", `there is no party ${spec.committers}`, `Use a number from 1 to ${highestPartyId}`);
  }
  if (!groups.some(isCommitterGroup)) {
    report("committers", "no party has a committer, so nothing could be committed", "Give at least one party one");
  }
  if (spec.basePort && spec.band) report("basePort", "it and band both set the first port", "Give only one of them");
  if (plan.batching.maxTransactionBytes > plan.batching.maxBytes) {
    report("batching.maxTransactionBytes", "it is more than a batch holds", "Lower it, or raise batching.maxBytes");
  }
  if (plan.batching.timeoutMs >= plan.batching.strikeTimeoutMs) {
    const message = "batchers would accuse their primary before it cuts a batch";
    report("batching.strikeTimeoutMs", message, "Make it several times batching.timeoutMs");
  }
  return problems;
}

/** One problem per pair of this network's nodes that share a port. */
export function portProblems(plan: Plan): Problem[] {
  const claims = claimsOf(plan);
  const byPair = new Map<string, Problem>();
  claims.forEach((claim, index) => {
    const first = claims.slice(0, index).find((other) => clash(claim, other));
    const pair = first && `${first.node} and ${claim.node}`;
    if (pair === undefined || byPair.has(pair)) return;
    byPair.set(pair, {
      path: `${plan.nodes.find(({ name }) => name === claim.node)?.path ?? plan.nodes.find(({ name }) => name === first?.node)?.path}.ports`,
      message: `${pair} both use port ${claim.port} on ${claim.machine}`,
      fix: "Pin another port, or use 0 for the computed one",
    });
  });
  return [...byPair.values()];
}

export function warningsOf(spec: NetworkSpec, members: readonly Member[]): string[] {
  const warnings: string[] = [];
  if (spec.ordering === "dev") {
    warnings.push(
      "The development orderer is one process that checks no transaction. It is not fault tolerant: use it only to try things out.",
    );
  } else if (faultsTolerated(members.length) === 0) {
    warnings.push(
      `With ${plural(members.length, "party", "parties")} the network cannot survive one fault. That takes at least 4.`,
    );
  }
  for (const name of Object.keys(spec.namespaces ?? {}).filter((name) => name.length > 45 && name.length <= 60)) {
    warnings.push(`Namespace ${name} is over 45 characters, so Postgres shortens the names of its SQL functions.`);
  }
  return warnings;
}
