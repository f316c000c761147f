import type {
  AdminSpec,
  Batching,
  CaSpec,
  Certificates,
  ClientSpec,
  Consensus,
  HealingSpec,
  Limits,
  MonitoringSpec,
  PinnedPorts,
  RuntimeOptions,
  SecretText,
  Versions,
} from "../args/network.js";
import type { Role } from "../args/roles.js";
import type { PlannedConsortium } from "./consortium.js";

/** One node: its name, addresses, ports and settings. */
export interface PlannedNode {
  /** Unique within the network, such as `p1-router` or `p1-batcher-2`. */
  readonly name: string;
  readonly role: Role;
  readonly partyId: number;
  readonly mspId: string;
  /** From 1. A batcher's is its shard. */
  readonly replica: number;
  readonly port: number;
  /** Absent for programs that serve no metrics. */
  readonly metricsPort?: number;
  /** Under `monitoring`: the name or address at which Prometheus reaches that port. */
  readonly scrapedAt?: string;
  /** The address on which the node's machine offers that port, when Prometheus is outside its site. */
  readonly metricsPublishAddress?: string;
  /** The argument that placed the node, for messages. */
  readonly path: string;
  readonly runtime: RuntimeOptions;
  /** Names the place that runs the node: this machine's processes, one engine or one cluster. */
  readonly site: string;
  /** Whether that is the place that the network's own `runtime` names. */
  readonly isAtUsualSite: boolean;
  /** The `host` argument. */
  readonly externalHost?: string;
  /** Unique across networks. It is in the node's TLS certificate, and names its container. */
  readonly dnsName: string;
  /** Where other nodes reach it. The genesis block holds this for ordering nodes. */
  readonly host: string;
  /** Where clients reach it. */
  readonly clientHost: string;
  /** The port that goes with `host` and `clientHost` where a cluster exposes the node on another than its own. */
  readonly exposedPort?: number;
  /** The Kubernetes namespace. */
  readonly namespace?: string;
  readonly listenAddress: string;
  readonly metricsListenAddress: string;
  /** The address on which the node's machine offers its port. Absent when it stays inside a container network. */
  readonly publishAddress?: string;
  readonly tlsNames: readonly string[];
  readonly keyGeneration: number;
  readonly limits: Limits;
  readonly settings: Readonly<Record<string, unknown>>;
}

export type PlannedPolicy =
  | { readonly kind: "generatedKey"; readonly generation: number }
  | { readonly kind: "publicKey"; readonly publicKey: string }
  | { readonly kind: "msp"; readonly rule: string }
  /** In a consortium, where none is given: a namespace keeps the policy that it has, and a new one admits any member. */
  | { readonly kind: "anyMember" };

export interface PlannedNamespace {
  readonly name: string;
  readonly policy: PlannedPolicy;
  /** An MSP id. */
  readonly submitter: string;
  readonly waitForFinality: boolean;
  readonly finalityTimeoutSeconds: number;
  readonly overwrite: boolean;
}

export interface PlannedParty {
  readonly partyId: number;
  readonly mspId: string;
  /** The owner of the party's committer, when it has one. */
  readonly committerMspId?: string;
}

/** The committer of an organisation that owns no party. */
export type OtherCommitter = Pick<PlannedParty, "partyId" | "mspId">;

/** An external database, as the manifest describes it. */
export interface DatabaseAddress {
  /** Such as `p1-database`. Reports use it as they use a node's name. */
  readonly name: string;
  readonly partyId: number;
  readonly kind: "postgres" | "yugabyte";
  readonly endpoints: readonly string[];
  readonly database: string;
  readonly username: string;
  readonly caCert: string;
}

export interface PlannedDatabase extends DatabaseAddress {
  readonly path: string;
  readonly password: SecretText;
  /** The most that the committer opens. */
  readonly connections: number;
}

export interface PlannedMonitoring extends Required<Omit<MonitoringSpec, "prometheus" | "grafana" | "metricsHost">> {
  /** Prometheus, Grafana and `fabricx metrics`, as far as they run. They belong to no party, and have party id 0. */
  readonly monitors: readonly PlannedNode[];
}

/** Everything that follows from a network's arguments. Components declare it and decide nothing. */
export interface Plan {
  readonly name: string;
  readonly channelId: string;
  readonly ordering: "arma" | "dev";
  readonly shards: number;
  readonly localDev: boolean;
  readonly protect: boolean;
  /** By party id. */
  readonly parties: readonly PlannedParty[];
  readonly otherCommitters: readonly OtherCommitter[];
  readonly mspIds: readonly string[];
  /** Those whose keys this stack holds, in the order of `mspIds`. */
  readonly organisations: Readonly<Record<string, PlannedOrganisation>>;
  /** Whether the ordering nodes are addressed so that other stacks' can reach them. */
  readonly isOpenToOthers: boolean;
  /** Present when other stacks may hold some of the organisations. The lists of nodes then have only this stack's. */
  readonly consortium?: PlannedConsortium;
  readonly databasePasswordGeneration: number;
  /** The ordering nodes that the channel names. Under `dev` ordering, one process plays them all. */
  readonly channelNodes: readonly PlannedNode[];
  /** The nodes that run. */
  readonly nodes: readonly PlannedNode[];
  /** Those of committers that have no Postgres among the nodes. */
  readonly databases: readonly PlannedDatabase[];
  readonly namespaces: readonly PlannedNamespace[];
  readonly batching: Required<Batching>;
  readonly consensus: Required<Consensus>;
  readonly versions: Required<Versions>;
  readonly monitoring?: PlannedMonitoring;
  /** As it was given. */
  readonly healing?: boolean | HealingSpec;
  readonly warnings: readonly string[];
}

/** An organisation with its defaults filled in. */
export interface PlannedOrganisation {
  readonly certificates: Required<Certificates>;
  readonly cas: Readonly<Record<string, CaSpec>>;
  readonly issuer: string;
  readonly clients: Readonly<Record<string, ClientSpec>>;
  readonly admin?: AdminSpec;
}

/** All that a runtime runs for the network. */
export function nodesAndMonitors({ nodes, monitoring }: Pick<Plan, "nodes" | "monitoring">): PlannedNode[] {
  return [...nodes, ...(monitoring?.monitors ?? [])];
}

/** The channel's nodes whose ports the development orderer serves. */
export function devOrdererFronts(plan: Pick<Plan, "channelNodes">): PlannedNode[] {
  return plan.channelNodes.filter((node) => node.role === "router" || node.role === "assembler");
}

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
