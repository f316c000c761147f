import type { Deployment } from "../../model/deployment.js";
import type { Manifest } from "../../model/manifest.js";
import type { PlannedNode } from "../../model/plan.js";
import type { PlanSummary } from "../../model/summary.js";
import type { Problem } from "../../util/errors.js";

/** A runtime's share of `preview`, `up` and `destroy`. Every runtime is asked, whether or not it has a node. */
export interface Deploying {
  /** Compares the plan with the world, and changes nothing. */
  inspect(deployment: Deployment): Promise<Inspection>;
  /** Asks the site of these nodes what it is, with no Pulumi and no state. It throws when the site does not answer. */
  survey(nodes: readonly [PlannedNode, ...PlannedNode[]], plan: PlanSummary): Promise<SiteSurvey>;
  /** What the resources of the network must know of the world. */
  observe?(deployment: Deployment, before: Observations): Promise<Observations>;
  /** Starts or stops what watches over the nodes, as a manifest that was just written says. */
  applyManifest?(networkFolder: string, manifest: Manifest): Promise<void>;
  /** Removes all that is left of a network, since a killed `up` can leave nodes that the state never learned of. */
  removeNetwork(network: RemovedNetwork): Promise<void>;
  /** Removes what a killed run made and never recorded, where it would stop the next. Data is kept. */
  removeUnrecorded?(network: Pick<Deployment, "place" | "sites">, recordedIds: ReadonlySet<unknown>): Promise<void>;
}

export interface SiteSurvey {
  /** Such as an engine's version and address. */
  readonly description: string;
  /** False when the way in is encrypted in the stack file. */
  readonly wasAsked: boolean;
  readonly problems: readonly Problem[];
  /** Of a site that is one machine. */
  readonly memoryBytes?: number;
  /** By how much its clock is ahead of this machine's. */
  readonly clockAheadMs?: number;
}

export interface Inspection {
  readonly problems: readonly Problem[];
  /** When false, it is unknown whose the ports and the data are. */
  readonly isReachable: boolean;
  /** The names of this network's nodes that hold their ports on a machine. */
  readonly running: readonly string[];
}

/** Pulumi's state holds these under the same names. */
export interface Observations {
  readonly bridgeAddress?: string;
  /** The Docker sites whose engine is Ubuntu's snap. Left out when no node is on Docker. */
  readonly snapSites?: readonly string[];
  /** Those whose engine is Podman. */
  readonly podmanSites?: readonly string[];
  /** The API server of each cluster, to notice a kubeconfig that has come to point elsewhere. */
  readonly servers?: Deployment["previousServers"];
}

export interface RemovedNetwork extends Pick<Deployment, "place" | "sites" | "clusters"> {
  readonly rooms: PlanSummary["rooms"];
  /** False when the network's folder has come to belong to another stack. */
  readonly ownsFolder: boolean;
}
