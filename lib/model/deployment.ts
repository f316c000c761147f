import type { ClusterAddress, EngineAddress, RegistryLogins } from "./locations.js";
import type { Place } from "./manifest.js";
import type { PlannedDatabase } from "./plan.js";
import type { PlanSummary } from "./summary.js";

/** What a network's past says about what it may become. */
export interface History {
  readonly partyIds: readonly number[];
  readonly highestPartyIdEver: number;
  /** The organisations of the genesis block. */
  readonly founders: readonly string[];
  /** Absent for format 1, which lacks the snapshot policies and lists no certificate. */
  readonly genesisFormat?: number;
  /** Whether the channel has been seen to hold a config update. */
  readonly isReconfigured?: boolean;
}

export interface Site {
  readonly engine: EngineAddress;
  readonly registryLogins?: RegistryLogins;
}

export interface ClusterSite {
  readonly cluster: ClusterAddress;
  readonly renderTo?: string;
}

/** A Pulumi provider that the program passed, and the runtime's argument that would have the effect that it meant. */
export interface IgnoredProvider {
  readonly kind: string;
  readonly argument: string;
}

export type GivenDatabase = Omit<PlannedDatabase, "password"> & { readonly password: string };

/** What is about to be deployed, and what was deployed before it. */
export interface Deployment {
  readonly place: Place;
  readonly plan: PlanSummary;
  readonly previous?: PlanSummary;
  readonly history?: History;
  /** The Docker sites, by name. */
  readonly sites: Readonly<Record<string, Site>>;
  /** The Kubernetes sites, by name. */
  readonly clusters: Readonly<Record<string, ClusterSite>>;
  readonly databases: readonly GivenDatabase[];
  readonly previousDatabases?: readonly GivenDatabase[];
  readonly previousServers?: Readonly<Record<string, string>>;
}
