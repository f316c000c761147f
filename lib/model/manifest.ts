import type { ProcessRuntime } from "../args/runtime.js";
import type { Identity, Organisation } from "../pki/types.js";
import type { Endpoints } from "./connection.js";
import type { ManifestConsortium } from "./consortium.js";
import type { EngineAddress, NodeHandle, RegistryLogins } from "./locations.js";
import type { DatabaseAddress, OtherCommitter, PlannedParty } from "./plan.js";
import type { ProgramVersions } from "./releases.js";

export const MANIFEST_FORMAT = 1;

export interface ManifestNode extends NodeHandle {
  readonly metricsPort?: number;
  /** Where other nodes reach it. */
  readonly dialledAt?: { readonly host: string; readonly port: number };
}

/** It runs beside the first node or as a process here, so it follows them when a restore moves the network. */
export interface StoredMonitor extends Pick<NodeHandle, "role" | "port" | "listenAddress"> {
  readonly dnsName: string;
  readonly isProcess: boolean;
}

export interface ExternalStore extends DatabaseAddress {
  /** The Postgres image that plays this database in a drill of containers or pods. */
  readonly drillImage?: string;
}

/** The public half of a client. */
export interface ListedClient {
  /** Such as `app@BankMSP`. */
  readonly name: string;
  readonly signingCert: string;
  readonly tlsCert: string;
  /** Where Fabric Smart Client nodes reach it. */
  readonly address?: string;
}

/** A client or an admin, with its keys. */
export interface User {
  /** Such as `app@BankMSP`. */
  readonly name: string;
  readonly role: "client" | "peer" | "admin";
  readonly identity: Identity;
}

/** Describes a live network to tools that have neither Pulumi nor its state. It holds no secret. */
export interface Manifest {
  readonly format: number;
  readonly name: string;
  readonly channelId: string;
  readonly ordering: "arma" | "dev";
  readonly genesisHash: string;
  /** Absent when both are 1.0.4. */
  readonly versions?: ProgramVersions;
  /** Changes whenever the channel's config must. */
  readonly channelDigest?: string;
  readonly parties: readonly PlannedParty[];
  readonly otherCommitters?: readonly OtherCommitter[];
  /** Present when other stacks run the rest of the network. `nodes` then has only this stack's. */
  readonly consortium?: ManifestConsortium;
  readonly organisations: readonly Organisation[];
  /** The certificates of the organisations' further clients, but for revoked ones. */
  readonly clients?: readonly ListedClient[];
  readonly nodes: readonly ManifestNode[];
  /** How process nodes are kept running, where that is not the default. */
  readonly processes?: Omit<ProcessRuntime, "kind">;
  /** Absent by default, when this machine's supervisor heals what it can. "pods" adds a healer in each cluster. */
  readonly healing?: "off" | "pods";
  readonly backupMaxAgeHours?: number;
  readonly monitors?: readonly StoredMonitor[];
  /** The committers' databases that are not among the nodes. */
  readonly databases?: readonly ExternalStore[];
  /** Each endpoint's `tlsRoot` is given once, under its organisation. */
  readonly endpoints: StoredEndpoints;
}

type Stored<T> = T extends { tlsRoot: string }
  ? Omit<T, "tlsRoot" | "tunnel"> & { readonly mspId: string }
  : T extends object
    ? { readonly [Key in keyof T]: Stored<T[Key]> }
    : T;
export type StoredEndpoints = Stored<Endpoints>;

/** The keys that go with a manifest. */
export interface Credentials {
  readonly format: number;
  /** One for each organisation whose keys the stack holds. The first makes the operator's connections. */
  readonly clients: readonly Identity[];
  readonly admins: readonly Identity[];
  /** The organisations' further clients, but for revoked ones. */
  readonly namedClients?: readonly User[];
  /** Those whose endorsements the committers accept, where they are not the clients and admins above. */
  readonly founders?: Pick<Credentials, "clients" | "admins">;
  readonly namespaceKeys: Readonly<Record<string, string>>;
  /** By engine address. */
  readonly engineTls: Readonly<Record<string, EngineAddress["tls"]>>;
  /** By registry, for a restore that must pull images. */
  readonly registryLogins?: RegistryLogins;
  /** By cluster name. */
  readonly kubeconfigs?: Readonly<Record<string, string | undefined>>;
  /** Of external databases, by name. */
  readonly databasePasswords?: Readonly<Record<string, string>>;
}

/** Says which deployment a network's folder and containers belong to. */
export interface Place {
  readonly network: string;
  /** Random, and made once per network. */
  readonly owner: string;
  /** The FABRICX_HOME that holds the data of process nodes. Without any, the current one is used. */
  readonly home?: string;
}
