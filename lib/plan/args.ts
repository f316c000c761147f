import type { PartyRole } from "./roles.js";
import type { NodeSettings } from "./settings.js";

/** Text that is kept secret in state: a string, a promise or a Pulumi output. */
export type SecretText = string | PromiseLike<string> | { apply(use: (value: string) => unknown): unknown };

/** Nodes run as plain processes on this machine. */
export interface ProcessRuntime {
  /** The runtime that these options are for. */
  readonly kind: "process";
}

/** Nodes run as containers. */
export interface DockerRuntime {
  /** The runtime that these options are for. */
  readonly kind: "docker";
  /**
   * The engine to use: `unix://PATH`, `ssh://USER@HOST` or, with `tls`, `tcp://HOST:PORT`.
   * @default DOCKER_HOST, else the current Docker context, else the local socket
   */
  readonly engine?: string;
  /** Certificates for a `tcp://` engine. */
  readonly tls?: EngineTls;
  /**
   * Extra options for `ssh`, for an `ssh://` engine.
   * @example ["-i", "/keys/deploy"]
   */
  readonly sshOptions?: readonly string[];
  /**
   * A mirror that holds the official images under their usual names. Changing it restarts the nodes.
   * @example "registry.example.com/mirror"
   * @default Docker Hub
   */
  readonly registry?: string;
  /** The login for the registry that holds the images. */
  readonly registryAuth?: RegistryAuth;
  /** Whole image references, with a tag or a digest. They win over `registry` and `versions`. */
  readonly images?: Images;
  /**
   * Size of one log file of a container. Changing it restarts the nodes.
   * @default 20
   */
  readonly logFileMegabytes?: number;
  /**
   * Log files kept per container. Changing it restarts the nodes.
   * @default 5
   */
  readonly logFiles?: number;
}

export interface EngineTls {
  /** PEM certificate of the CA that signed the engine's certificate. */
  readonly ca: SecretText;
  /** PEM client certificate. */
  readonly cert: SecretText;
  /** PEM client key. */
  readonly key: SecretText;
}

export interface RegistryAuth {
  /** The account name. */
  readonly username: string;
  /** Its password or access token. */
  readonly password: SecretText;
}

export interface Images {
  /** Image of routers, batchers, consenters and assemblers. */
  readonly orderer?: string;
  /** Image of sidecars, coordinators, validators, verifiers and query services. */
  readonly committer?: string;
  /** Image of the databases. */
  readonly postgres?: string;
}

export type Runtime = "process" | "docker" | ProcessRuntime | DockerRuntime;

/** Ports that replace the computed ones. 0 means computed. A list gives one port per shard. */
export type PinnedPorts = { readonly [Role in Exclude<PartyRole, "batcher">]?: number } & {
  readonly batcher?: number | readonly number[];
};

/** Where a group of nodes runs. */
export interface Placement {
  /**
   * The name or IPv4 address at which other machines reach these nodes. Giving one opens their ports beyond loopback.
   * @default only this machine reaches them
   */
  readonly host?: string;
  /**
   * What runs these nodes.
   * @default the network's runtime
   */
  readonly runtime?: Runtime;
}

/** A committer that is owned or placed apart from its party's orderer group. */
export interface CommitterSpec extends Placement {
  /**
   * The organisation that owns the committer.
   * @default the party's
   */
  readonly mspId?: string;
}

export interface PartySpec extends Placement {
  /**
   * 1 to 10, unique. It fixes the party's ports and names.
   * @default the party's position in the list, from 1
   */
  readonly partyId?: number;
  /**
   * The organisation that owns the party.
   * @default the network's `mspId`, else `Party<partyId>MSP`
   */
  readonly mspId?: string;
  /** Ports that replace the computed ones, by role. 0 means computed. */
  readonly ports?: PinnedPorts;
  /**
   * Whether the party has a committer. Removing one deletes its database and its copy of the ledger.
   * @default follows the network's `committers`
   */
  readonly committer?: boolean | CommitterSpec;
}

/** Transactions must be signed with one key. */
export interface ThresholdPolicy {
  /**
   * A PEM P-256 public key whose private half you keep.
   * @default a key that the network makes, found in its `namespaceKeys` output
   */
  readonly publicKey?: string;
  /**
   * Raise it to replace the key that the network made.
   * @default 1
   */
  readonly keyGeneration?: number;
}

export interface NamespaceSpec {
  /**
   * Who may write: a threshold key, or an MSP rule such as `AND('Party1MSP.member', 'Party2MSP.member')`.
   * A change is a transaction on the chain, and aborts writes that were signed under the old policy.
   * @default a threshold key that the network makes
   */
  readonly policy?: "threshold" | (string & {}) | ThresholdPolicy;
  /**
   * The party id or MSP id whose admin sends the namespace's transaction.
   * @default the lowest party
   */
  readonly submitter?: number | string;
  /**
   * Whether `up` waits until every committer has the namespace.
   * @default true
   */
  readonly waitForFinality?: boolean;
  /**
   * How long `up` waits for that before it fails.
   * @default 60
   */
  readonly finalityTimeoutSeconds?: number;
  /**
   * Replace the policy of a namespace that already exists on the chain when it is first declared.
   * @default false: it is left as it is, with a warning
   */
  readonly overwrite?: boolean;
}

/** How batchers group transactions. It is written into the genesis block. */
export interface Batching {
  /**
   * The longest that a transaction waits for others to share its batch.
   * @default 50
   */
  readonly timeoutMs?: number;
  /**
   * Most transactions in a batch.
   * @default 10000
   */
  readonly maxMessageCount?: number;
  /**
   * Most bytes in a batch.
   * @default 10485760
   */
  readonly maxBytes?: number;
  /**
   * Most bytes in one transaction.
   * @default 1048576
   */
  readonly maxTransactionBytes?: number;
  /**
   * How long a batcher holds a transaction before it forwards it to the primary, and again before it complains.
   * @default 3000
   */
  readonly strikeTimeoutMs?: number;
}

/** How consenters agree. It is written into the genesis block. */
export interface Consensus {
  /**
   * The longest that the leader waits to fill a proposal.
   * @default 50
   */
  readonly proposalIntervalMs?: number;
  /**
   * How long a silent leader is trusted.
   * @default 10000
   */
  readonly leaderTimeoutMs?: number;
}

/** Image tags. Each may end in `@sha256:...`. A change restarts the nodes that use it, one party at a time. */
export interface Versions {
  /**
   * Tag of the orderer image.
   * @default "1.0.4"
   */
  readonly orderer?: string;
  /**
   * Tag of the committer image.
   * @default "1.0.4"
   */
  readonly committer?: string;
  /**
   * Tag of the Postgres image. Its major version cannot change once a database exists.
   * @default "17"
   */
  readonly postgres?: string;
  /**
   * Accept an orderer and committer pair that this release was not tested with.
   * @default false
   */
  readonly allowUntested?: boolean;
}

export interface Limits {
  /**
   * Cores that a node may use, such as 0.5.
   * @default no limit
   */
  readonly cpus?: number;
  /**
   * Memory that a node may use.
   * @default no limit
   */
  readonly memoryMegabytes?: number;
}

/** Limits by role. `default` fills in what a role leaves out. */
export type Resources = { readonly [Role in PartyRole | "default"]?: Limits };

/** The arguments that a program and a stack file share. */
export interface NetworkSpec {
  /**
   * How many parties order transactions, or a list of them. Four survive one fault.
   * @default 4
   */
  readonly parties?: number | readonly PartySpec[];
  /**
   * One organisation that owns every party.
   * @default each party is its own organisation, `Party<partyId>MSP`
   */
  readonly mspId?: string;
  /**
   * Parties with ids 1 to this number get a committer.
   * @default all
   */
  readonly committers?: number;
  /**
   * Batchers per party, 1 to 7. Fixed for the network's life.
   * @default 1
   */
  readonly shards?: number;
  /**
   * What runs the nodes. An object gives the `kind` and its options.
   * @default "docker", or "process" under `ordering: "dev"`
   */
  readonly runtime?: Runtime;
  /**
   * `dev` is upstream's development orderer: one process that checks nothing and is not fault tolerant.
   * @default "arma"
   */
  readonly ordering?: "arma" | "dev";
  /**
   * The consensus protocol. Fabric-X 1.0 has no other.
   * @default "pbft"
   */
  readonly consenterType?: "pbft";
  /**
   * The channel's id.
   * @default "arma"
   */
  readonly channelId?: string;
  /**
   * Ports start at 17000 + 100 * band. Give each network on a machine its own.
   * @default 0
   */
  readonly band?: number;
  /**
   * The first port, instead of a `band`. 0 means computed.
   * @default follows `band`
   */
  readonly basePort?: number;
  /**
   * For Docker Desktop: containers reach ordering nodes at `host.docker.internal`, and this machine dials 127.0.0.1.
   * @default false
   */
  readonly localDev?: boolean;
  /**
   * Namespaces to create, by name. The chain cannot delete one.
   * @example { token: {} }
   * @default none
   */
  readonly namespaces?: Readonly<Record<string, NamespaceSpec>>;
  /** How batchers group transactions. */
  readonly batching?: Batching;
  /** How consenters agree. */
  readonly consensus?: Consensus;
  /** Image tags. */
  readonly versions?: Versions;
  /** CPU and memory limits by role, or `default` for all. A change restarts the nodes that it affects. */
  readonly resources?: Resources;
  /**
   * Overrides of node configuration by role, under upstream's key names. A change restarts that role's nodes.
   * @example { verifier: { parallelism: 8 }, router: { logLevel: "debug" } }
   */
  readonly settings?: NodeSettings;
  /**
   * Refuse `destroy`, and any change that would lose keys or ledger data.
   * @default false
   */
  readonly protect?: boolean;
}
