import { check } from "../args/check.js";
import type { Batching, NetworkSpec } from "../args/network.js";
import { networkName, networkSchema } from "../args/schema.js";
import type { Plan } from "../model/plan.js";
import { plannedByRuntime } from "../runtimes/registry.js";
import { describeProblem, InputError, type Problem } from "../util/errors.js";
import { quote } from "../util/text.js";
import { certificateNameProblems } from "./certificate-names.js";
import { consortiumProblems, isLocalIn, planConsortium } from "./consortium.js";
import { databaseProblems, planDatabases } from "./database.js";
import { healingProblems } from "./healing.js";
import { groupsOf, isCommitterGroup, resolveMembers, resolveOtherCommitters } from "./members.js";
import { planMonitoring } from "./monitoring.js";
import { droppedNameProblems, planNamespaces } from "./namespaces.js";
import { planNodes } from "./nodes.js";
import { clientWarnings, planOrganisations } from "./organisations.js";
import { profileOf } from "./profiles.js";
import { argumentProblems, otherMemberProblems, partyIdProblems, portProblems, warningsOf } from "./rules.js";
import { DEFAULT_VERSIONS, versionProblems, versionWarnings } from "./versions.js";

export interface PlanOptions {
  /** What the user's list of parties is called in messages. */
  readonly listName?: string;
  /** Problems that the caller found, to be reported with the rest. */
  readonly problems?: readonly Problem[];
  /** Whether this machine has the program. */
  readonly hasGrafana?: boolean;
  /** Which problems refuse the plan. While outputs have stand-ins, not all do. */
  readonly counts?: (problem: Problem) => boolean;
}

function withDefaults<T extends object>(defaults: T, given: Partial<T> = {}): T {
  return { ...defaults, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) };
}

function planBatching(usual: Required<Batching>, given: Batching = {}): Required<Batching> {
  const strikeTimeoutMs = Math.max(usual.strikeTimeoutMs, 4 * (given.timeoutMs ?? 0));
  const maxTransactionBytes = Math.min(usual.maxTransactionBytes, given.maxBytes ?? Infinity);
  return withDefaults({ ...usual, strikeTimeoutMs, maxTransactionBytes }, given);
}

function build(name: string, spec: NetworkSpec, listName: string, hasGrafana: boolean, problems: Problem[]): Plan {
  const given = resolveMembers(spec, listName);
  // A party whose id was refused fell back to its position, which says nothing about a second use.
  const refusedIds = new Set(problems.map(({ path }) => path));
  const otherCommitters = resolveOtherCommitters(spec);
  const numbered = [...given.map(({ orderer }) => orderer), ...otherCommitters];
  problems.push(...partyIdProblems(numbered.filter(({ path }) => !refusedIds.has(`${path}.partyId`))));
  const members = given.filter(
    ({ orderer }, index) => given.findIndex((other) => other.orderer.partyId === orderer.partyId) === index,
  );
  const parties = members
    .map(({ orderer, committer }) => ({
      partyId: orderer.partyId,
      mspId: orderer.mspId,
      committerMspId: committer?.mspId,
    }))
    .sort((a, b) => a.partyId - b.partyId);
  const ofParties = groupsOf(members).sort((a, b) => a.partyId - b.partyId);
  const groups = [...ofParties, ...otherCommitters.toSorted((a, b) => a.partyId - b.partyId)];
  const owners = ofParties.map(({ mspId }) => mspId);
  const mspIds = [...new Set([...owners, ...(spec.otherMembers ?? []).map(({ mspId }) => mspId)])];
  const isLocal = isLocalIn(spec);
  const ownGroups = groups.filter(({ mspId }) => isLocal(mspId));
  const ownCommitters = ownGroups.filter(isCommitterGroup);

  const planned = planNodes(name, spec, ownGroups);
  const watched = planMonitoring(name, spec, planned.nodes, hasGrafana);
  const versions = withDefaults(DEFAULT_VERSIONS, spec.versions);
  const organisations = planOrganisations(spec, mspIds, isLocal, problems);
  const alone: Plan = {
    name,
    channelId: spec.channelId ?? "arma",
    ordering: spec.ordering ?? "arma",
    shards: spec.shards ?? 1,
    localDev: spec.localDev ?? false,
    protect: spec.protect ?? false,
    parties,
    otherCommitters: otherCommitters.map(({ partyId, mspId }) => ({ partyId, mspId })),
    mspIds,
    organisations,
    isOpenToOthers: spec.consortium !== undefined,
    databasePasswordGeneration: spec.databasePasswordGeneration ?? 1,
    channelNodes: planned.channelNodes,
    nodes: watched.nodes,
    monitoring: watched.monitoring,
    healing: spec.healing,
    databases: planDatabases(ownCommitters, spec),
    namespaces: planNamespaces(spec, parties, mspIds, problems),
    batching: planBatching(profileOf(spec).batching, spec.batching),
    consensus: withDefaults(profileOf(spec).consensus, spec.consensus),
    versions,
    warnings: [
      ...warningsOf(spec, members),
      ...versionWarnings(versions),
      ...clientWarnings(organisations, planned.nodes),
      ...plannedByRuntime(watched.nodes).flatMap(([{ planning }, nodes]) => planning.warnings?.(nodes, watched) ?? []),
      ...watched.warnings,
    ],
  };
  const orderers = members.map(({ orderer }) => orderer);
  const plan = { ...alone, consortium: planConsortium(spec, orderers, alone) };
  problems.push(...argumentProblems(spec, groups, plan), ...portProblems(plan), ...versionProblems(plan));
  problems.push(
    ...certificateNameProblems(plan),
    ...databaseProblems(ownCommitters, spec),
    ...otherMemberProblems(spec, owners),
    ...consortiumProblems(spec, plan),
    ...plannedByRuntime(ownGroups).flatMap(([{ planning }, own]) => planning.problems?.(own, plan) ?? []),
    ...watched.problems,
    ...healingProblems(plan),
  );
  return plan;
}

/** The schema knows the list only as `parties`. */
export function withListName(problem: Problem, listName = "parties"): Problem {
  return { ...problem, path: problem.path.replace(/^parties/, listName) };
}

/** Turns a network's arguments into its plan, or throws an `InputError` that lists every problem. */
export function planNetwork(name: string, args: unknown, options: PlanOptions = {}): Plan {
  const { listName = "parties", hasGrafana = false, counts = () => true } = options;
  const { value: spec, problems: found } = check(networkSchema, args ?? {});
  const problems = [
    ...(options.problems ?? []),
    ...droppedNameProblems(args),
    ...check(networkName, name).problems.map((problem) => ({ ...problem, path: "name" })),
    ...found.map((problem) => withListName(problem, listName)),
  ];
  const plan = spec && build(String(name), spec, listName, hasGrafana, problems);
  const refusals = plan ? problems.filter(counts) : problems;
  if (plan && refusals.length === 0) return plan;
  const distinct = new Map(refusals.map((problem) => [describeProblem(problem), problem]));
  throw new InputError(`Network ${quote(name)}`, [...distinct.values()]);
}
