import type { Endpoints } from "../ledger/connection.js";
import type { EngineAddress } from "../nodes/docker/address.js";
import type { NodeHandle } from "../nodes/driver.js";
import type { Identity, Organisation } from "../pki/types.js";
import type { PlannedParty } from "../plan/types.js";

export const MANIFEST_FORMAT = 1;

export interface ManifestNode extends NodeHandle {
  readonly metricsPort?: number;
}

/** Describes a live network to tools that have neither Pulumi nor its state. It holds no secret. */
export interface Manifest {
  readonly format: number;
  readonly name: string;
  readonly channelId: string;
  readonly ordering: "arma" | "dev";
  readonly genesisHash: string;
  readonly parties: readonly PlannedParty[];
  readonly organisations: readonly Organisation[];
  readonly nodes: readonly ManifestNode[];
  /** Each endpoint's `tlsRoot` is given once, under its organisation. */
  readonly endpoints: StoredEndpoints;
}

type Stored<T> = T extends { tlsRoot: string }
  ? Omit<T, "tlsRoot"> & { readonly mspId: string }
  : T extends object
    ? { readonly [Key in keyof T]: Stored<T[Key]> }
    : T;
export type StoredEndpoints = Stored<Endpoints>;

/** The keys that go with a manifest. */
export interface Credentials {
  readonly format: number;
  /** In the order of the manifest's organisations. */
  readonly clients: readonly Identity[];
  readonly admins: readonly Identity[];
  readonly namespaceKeys: Readonly<Record<string, string>>;
  /** By engine address. */
  readonly engineTls: Readonly<Record<string, EngineAddress["tls"]>>;
}

/** Says which deployment a network's folder and containers belong to. */
export interface Place {
  readonly network: string;
  /** Random, and made once per network. */
  readonly owner: string;
  /** The FABRICX_HOME that holds the data of process nodes. Without any, the current one is used. */
  readonly home?: string;
}
