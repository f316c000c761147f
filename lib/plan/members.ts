import type { DockerRuntime, NetworkSpec, PartySpec, PinnedPorts, Placement, Runtime } from "./args.js";
import type { PlannedNode } from "./types.js";

/** An orderer group or a committer, with its defaults filled in. */
export interface Group {
  readonly path: string;
  readonly partyId: number;
  readonly mspId: string;
  readonly host?: string;
  readonly runtime: PlannedNode["runtime"];
  readonly site: string;
  readonly ports: PinnedPorts;
}

export interface Member {
  readonly orderer: Group;
  readonly committer?: Group;
}

function expand(runtime: Runtime): PlannedNode["runtime"] {
  return typeof runtime === "string" ? { kind: runtime } : runtime;
}

/** A party's Docker options add to the network's, except that an engine keeps its own credentials. */
function inherit(outer: PlannedNode["runtime"], given: Runtime | undefined): PlannedNode["runtime"] {
  const inner = given === undefined ? outer : expand(given);
  if (inner.kind !== "docker" || outer.kind !== "docker") return inner;
  const otherEngine: Partial<DockerRuntime> = inner.engine?.startsWith("tcp:") === false ? { tls: undefined } : {};
  return { ...outer, ...otherEngine, ...inner, images: { ...outer.images, ...inner.images } };
}

function place(outer: Pick<Group, "host" | "runtime">, given: Placement): Pick<Group, "host" | "runtime" | "site"> {
  const runtime = inherit(outer.runtime, given.runtime);
  const site = runtime.kind === "process" ? "process" : `docker ${runtime.engine ?? "default"}`;
  return { host: given.host ?? outer.host, runtime, site };
}

/** The parties in the order given. */
export function resolveMembers(spec: NetworkSpec, listName: string): Member[] {
  const parties = spec.parties ?? 4;
  const list: readonly PartySpec[] =
    typeof parties === "number" ? Array.from({ length: parties }, () => ({})) : parties;
  const runtime = expand(spec.runtime ?? (spec.ordering === "dev" ? "process" : "docker"));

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
    return {
      orderer,
      committer: { ...orderer, mspId: committer.mspId ?? orderer.mspId, ...place(orderer, committer) },
    };
  });
}

export function groupsOf(members: readonly Member[]): Group[] {
  return members.flatMap(({ orderer, committer }) => (committer ? [orderer, committer] : [orderer]));
}
