import { DEFAULT_RUNTIMES } from "../args/defaults.js";
import type {
  CommitterScale,
  ExternalDatabase,
  NetworkSpec,
  PartySpec,
  Placement,
  Replicas,
  Runtime,
} from "../args/network.js";
import { MAX_PARTY_ID } from "../args/ports.js";
import type { Group, PlannedNode } from "../model/plan.js";
import { runtimeFor } from "../runtimes/registry.js";

export interface CommitterGroup extends Group {
  readonly replicas: Required<Replicas>;
  readonly database?: ExternalDatabase;
}

export interface Member {
  readonly orderer: Group;
  readonly committer?: CommitterGroup;
}

function expand(runtime: Runtime): PlannedNode["runtime"] {
  return typeof runtime === "string" ? { kind: runtime } : runtime;
}

/** A party's options add to the network's. */
function inherit(outer: PlannedNode["runtime"], given: Runtime | undefined): PlannedNode["runtime"] {
  const inner = given === undefined ? outer : expand(given);
  return inner.kind === outer.kind ? runtimeFor(inner).planning.inherit(outer, inner) : inner;
}

export function siteOf(runtime: Group["runtime"]): string {
  const place = runtimeFor(runtime).planning.placeName?.(runtime);
  return place === undefined ? runtime.kind : `${runtime.kind} ${place}`;
}

function place(outer: Pick<Group, "host" | "runtime">, given: Placement): Pick<Group, "host" | "runtime" | "site"> {
  const runtime = inherit(outer.runtime, given.runtime);
  return { host: given.host ?? outer.host, runtime, site: siteOf(runtime) };
}

const usualRuntime = (spec: NetworkSpec) => expand(spec.runtime ?? DEFAULT_RUNTIMES[spec.ordering ?? "arma"]);
export const usualSiteOf = (spec: NetworkSpec) => siteOf(usualRuntime(spec));

function scaleOf({ replicas, database }: CommitterScale, spec: NetworkSpec): Omit<CommitterGroup, keyof Group> {
  const count = (role: keyof Replicas) => replicas?.[role] ?? spec.replicas?.[role] ?? 1;
  return { replicas: { validator: count("validator"), verifier: count("verifier"), query: count("query") }, database };
}

/** The parties in the order given. */
export function resolveMembers(spec: NetworkSpec, listName: string): Member[] {
  const parties = spec.parties ?? 4;
  const list: readonly PartySpec[] =
    typeof parties === "number" ? Array.from({ length: parties }, () => ({})) : parties;
  const runtime = usualRuntime(spec);

  return list.map((party, index) => {
    const partyId = party.partyId ?? index + 1;
    const orderer: Group = {
      path: `${listName}[${index}]`,
      partyId,
      mspId: party.mspId ?? spec.mspId ?? `Party${partyId}MSP`,
      ports: party.ports ?? {},
      ...place({ runtime }, party),
    };
    const wanted = party.committer ?? partyId <= (spec.committers ?? Infinity);
    if (wanted === false) return { orderer };
    const committer = wanted === true ? {} : wanted;
    const { mspId = orderer.mspId } = committer;
    return { orderer, committer: { ...orderer, mspId, ...scaleOf(committer, spec), ...place(orderer, committer) } };
  });
}

/** The committers of the organisations that own no party. */
export function resolveOtherCommitters(spec: NetworkSpec): CommitterGroup[] {
  return (spec.otherMembers ?? []).flatMap((member, index) => {
    const { mspId, committer, ports = {}, partyId = MAX_PARTY_ID + 1 + index } = member;
    if (!committer) return [];
    const scale = scaleOf(committer === true ? {} : committer, spec);
    const path = `otherMembers[${index}]`;
    return { path, partyId, mspId, ports, ...scale, ...place({ runtime: usualRuntime(spec) }, member) };
  });
}

export function groupsOf(members: readonly Member[]): Group[] {
  return members.flatMap(({ orderer, committer }) => (committer ? [orderer, committer] : [orderer]));
}

export const isCommitterGroup = (group: Group): group is CommitterGroup => "replicas" in group;
