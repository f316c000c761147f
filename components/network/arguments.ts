import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { check } from "../../lib/args/check.js";
import { NETWORK_INPUTS } from "../../lib/args/inputs.js";
import type { NetworkSpec } from "../../lib/args/network.js";
import { findPending, isPending } from "../../lib/args/pending.js";
import { networkSchema } from "../../lib/args/schema.js";
import type { Plan } from "../../lib/model/plan.js";
import { findProgram } from "../../lib/os/programs/find.js";
import { departuresFromOutline } from "../../lib/plan/outline.js";
import { planNetwork, withListName } from "../../lib/plan/plan.js";
import { claimsOf, clashesWithNetworks, type NetworkClaims } from "../../lib/plan/port-claims.js";
import type { Problem } from "../../lib/util/errors.js";
import { quote } from "../../lib/util/text.js";
import { deferArguments, refuse } from "../arguments.js";
import { Committer } from "../committer.js";
import type { Deferred } from "../deferred.js";
import type { WithInputs } from "../inputs.js";
import { OrdererGroup } from "../orderer-group.js";
import { TRANSFORM_KEYS, type Transforms } from "../transform.js";

/** One party's share of a network. */
export interface Member {
  readonly orderer: OrdererGroup;
  /** @default the party orders transactions and keeps no state */
  readonly committer?: Committer;
}

export interface FabricXNetworkArgs extends NetworkSpec {
  /**
   * The network's name, which certificates, containers and folders carry. It cannot change.
   * @default the component's name
   */
  readonly name?: string;
  /**
   * Groups that you made yourself, instead of `parties`, `mspId`, `committers`, `certificates` and `organisations`.
   * @default the network makes them
   */
  readonly members?: readonly Member[];
  /**
   * Functions that edit children before they are declared.
   * @example { container: (args) => { args.dns = ["10.0.0.2"]; } }
   */
  readonly transform?: Transforms;
}

/** `FabricXNetworkArgs` in which all may be outputs but what decides which resources exist. */
export type FabricXNetworkInputs = WithInputs<FabricXNetworkArgs, typeof NETWORK_INPUTS>;

const instanceOf = <T>(type: abstract new (...args: never[]) => T, error: string) =>
  z.custom<T>((value) => value instanceof type, { error });
const aFunction = z.custom((value) => typeof value === "function", {
  error: "Give a function that edits its arguments",
});
const programOnlySchema = z.object({
  members: z
    .array(
      z.strictObject({
        orderer: instanceOf(OrdererGroup, "Give an OrdererGroup"),
        committer: instanceOf(Committer, "Give a Committer").optional(),
      }),
    )
    .optional(),
  transform: z.strictObject(Object.fromEntries(TRANSFORM_KEYS.map((key) => [key, aFunction.optional()]))).optional(),
});

function mergedPorts(...both: (object | undefined)[]): object {
  const merge = ([first, second]: unknown[]) => ({ ...(first as object), ...(second as object) });
  return both.some(isPending) ? pulumi.output(both).apply(merge) : merge(both);
}

function partySpecOf({ orderer, committer }: Member) {
  const { party, partyId, host, runtime, ports } = orderer.args;
  if (!committer) return { mspId: party.mspId, partyId, host, runtime, ports, committer: false };
  const { party: owner, ports: its, ...rest } = committer.args;
  return {
    mspId: party.mspId,
    partyId,
    host,
    runtime,
    ports: mergedPorts(ports, its),
    committer: { ...rest, mspId: owner.mspId },
  };
}

function organisationsOf(members: readonly Member[]) {
  const parties = members.flatMap(({ orderer, committer }) => [orderer.party, ...(committer ? [committer.party] : [])]);
  return Object.fromEntries(parties.map(({ mspId, spec }) => [mspId, spec]));
}

function memberProblems(members: readonly Member[], spec: FabricXNetworkInputs): Problem[] {
  const groups = members.flatMap(({ orderer, committer }, index) => [
    { path: `members[${index}].orderer`, group: orderer },
    ...(committer ? [{ path: `members[${index}].committer`, group: committer }] : []),
  ]);
  const problems = groups.flatMap(({ path, group }, index): Problem[] => {
    const earlier = groups.slice(0, index);
    const home =
      group.network === undefined ? earlier.find((each) => each.group === group)?.path : `network "${group.network}"`;
    if (home) {
      return [
        { path, message: `"${group.resourceName}" is already in ${home}`, fix: "Make another. A Party can be shared" },
      ];
    }
    const twin = earlier.find(({ group: { party } }) => party.mspId === group.party.mspId && party !== group.party);
    if (!twin) return [];
    const message = `its Party and that of ${twin.path} are both called ${group.party.mspId}, but have different CAs`;
    return [{ path, message, fix: "Share one Party, or give each its own mspId" }];
  });
  if (spec.consortium?.local) {
    problems.push({
      path: "members",
      message: "this program cannot make other stacks' groups",
      fix: "In a consortium, give parties",
    });
  }
  const shortFormKeys = (["parties", "mspId", "committers", "certificates", "organisations"] as const).filter(
    (key) => spec[key] !== undefined,
  );
  const fix = "Give only one of them";
  return [...problems, ...shortFormKeys.map((path) => ({ path, message: "members already says this", fix }))];
}

/** By run, because one process may run many programs through the Automation API. */
const declaredNetworks = new WeakMap<object, Map<string, NetworkClaims>>();

/** A network's ports are added once they are known, so of two that clash the later one says so. */
function refuseClashesInProgram(subject: string, planned: Deferred<Plan>): Deferred<Plan> {
  const run = pulumi.runtime.getMonitor() ?? declaredNetworks;
  const all = declaredNetworks.get(run) ?? new Map<string, NetworkClaims>();
  declaredNetworks.set(run, all);
  const { name } = planned.outline;
  const key = name.toLowerCase();
  const twin = all.get(key);
  if (twin) {
    const message = `the program already has a network "${twin.network}"`;
    refuse(subject, [{ path: "name", message, fix: "Choose another name" }]);
  }
  const checked = planned.checkedBy((plan) => {
    const own = { network: name, claims: claimsOf(plan) };
    const others = [...all.values()].filter(({ network }) => network !== name);
    refuse(subject, clashesWithNetworks(own, others, Math.max(...plan.parties.map(({ partyId }) => partyId))));
    all.set(key, own);
  });
  if (!all.has(key)) all.set(key, { network: name, claims: [] });
  return checked;
}

/** Both forms of arguments end in the same plan. */
export function planFromArguments(resourceName: string, args: FabricXNetworkInputs): Deferred<Plan> {
  const { name = resourceName, members: given, transform, ...spec } = args;
  refuse(`Network ${quote(resourceName)}`, findPending({ name }, {}).misplaced);
  const subject = `Network ${quote(name)}`;
  const { value, problems } = check(programOnlySchema, { members: given, transform });
  const members = value?.members;
  const composed = members && {
    mspId: undefined,
    committers: undefined,
    parties: members.map(partySpecOf),
    organisations: organisationsOf(members),
  };
  const options = {
    listName: members ? "members" : undefined,
    hasGrafana: findProgram("grafana") !== undefined,
    problems: [...problems, ...(members ? memberProblems(members, spec) : [])],
  };
  const planned = deferArguments(
    { ...spec, ...composed },
    {
      subject,
      schema: networkSchema,
      inputs: { ...NETWORK_INPUTS, members: NETWORK_INPUTS.parties },
      reword: (problem) => withListName(problem, options.listName),
      make: (plain, counts) => planNetwork(name, plain, { ...options, counts }),
      mismatches: departuresFromOutline,
    },
  );
  return refuseClashesInProgram(subject, planned);
}
