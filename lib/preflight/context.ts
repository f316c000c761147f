import { join } from "node:path";
import { expected } from "../errors.js";
import { nodesFolderOf } from "../manifest/store.js";
import type { Place } from "../manifest/types.js";
import type { EngineAddress } from "../nodes/docker/address.js";
import type { NodeHandle } from "../nodes/driver.js";
import type { PlanSummary, SummaryNode } from "../plan/summary.js";
import { LOOPBACK } from "../system/sockets.js";

export interface Site {
  readonly engine: EngineAddress;
  readonly registryAuth?: { readonly username: string; readonly password: string };
}

/** What is about to be deployed, and what was deployed before it. */
export interface Deployment {
  readonly place: Place;
  readonly plan: PlanSummary;
  readonly previous?: PlanSummary;
  /** The Docker sites, by name. */
  readonly sites: Readonly<Record<string, Site>>;
}

export function processFolderOf(place: Place, node: string): string {
  return join(nodesFolderOf(place), node);
}

export function handleOf({ place, sites }: Deployment, node: SummaryNode): NodeHandle {
  const location: NodeHandle["location"] =
    node.site === "process"
      ? { kind: "process", folder: processFolderOf(place, node.name) }
      : { kind: "docker", container: node.dnsName, engine: expected(sites[node.site], `site ${node.site}`).engine };
  return { ...node, listenAddress: LOOPBACK, location };
}
