import type { ConsortiumSpec } from "./consortium.js";
import type { MonitoringSpec } from "./monitoring.js";
import type { Certificates, OrganisationSpec } from "./organisation.js";
import type { CommitterRole, PartyRole, ReplicatedRole } from "./roles.js";
import type { Runtime, SecretText } from "./runtime.js";
import type { NodeSettings } from "./settings.js";

export type * from "./consortium.js";
export type * from "./monitoring.js";
export type * from "./organisation.js";
export type * from "./runtime.js";

/** Ports that replace the computed ones. 0 means computed. A list gives one port per shard or replica. */
export type PinnedPorts = {
  readonly [Role in PartyRole]?: Role extends "batcher" | ReplicatedRole ? number | readonly number[] : number;
};

/** How many of each a committer has, 1 to 16. A change restarts the coordinator, and a database whose limit it moves. */
export interface Replicas {
  /**
   * They check versions and write to the database.
   * @default 1
   */
  readonly validator?: number;
  /**
   * They check signatures.
   * @default 1
   */
  readonly verifier?: number;
  /**
   * They answer reads.
   * @default 1
   */
  readonly query?: number;
}

/** A database that you run. It must be empty at first, and serve this committer alone. `destroy` leaves its tables. */
export interface ExternalDatabase {
  /**
   * YugabyteDB gets its connections spread over the endpoints, and its tables split over them.
   * @default "postgres"
   */
  readonly kind?: "postgres" | "yugabyte";
  /**
   * `host:port` of each server, as the nodes reach it. Of several PostgreSQL servers, the one that takes writes is used.
   * @example ["db1.example.com:5432", "db2.example.com:5432"]
   */
  readonly endpoints: readonly string[];
  /** The database's name. */
  readonly name: string;
  /** A role that may create tables and functions in it. */
  readonly username: string;
  /** That role's password. A change restarts the validators and query services. */
  readonly password: SecretText;
  /** The PEM certificate of the CA that signed the servers' certificates, which must name the endpoints' hosts. */
  readonly caCert: string;
  /**
   * The connections that the committer may open in all. Its validators and query services share them evenly.
   * @default what the `profile` gives each of them
   */
  readonly maxConnections?: number;
}

/** How large a committer is, and where its state lives. */
export interface CommitterScale {
  /**
   * How many validators, verifiers and query services this committer has.
   * @default the network's `replicas`
   */
  readonly replicas?: Replicas;
  /**
   * An external database. Adding or removing one rebuilds the state from the ledger.
   * @default a Postgres that runs beside the committer
   */
  readonly database?: ExternalDatabase;
}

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

/** A committer that is owned, placed or sized apart from the rest. */
export interface CommitterSpec extends Placement, CommitterScale {
  /**
   * The organisation that owns the committer.
   * @default the party's
   */
  readonly mspId?: string;
}

export interface PartySpec extends Placement {
  /**
   * 1 to 10, unique. It fixes the party's ports and names. A party that joins later takes the next id never used.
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

/** An organisation that owns no party. It reads, submits and endorses, and its admin has a vote on namespaces. */
export interface OtherMemberSpec extends Placement {
  /** The organisation's name on the ledger. */
  readonly mspId: string;
  /**
   * Whether it runs a committer, as an auditor would.
   * @default false
   */
  readonly committer?: boolean | CommitterScale;
  /**
   * 11 to 20, unique. It fixes the names and ports of its committer, as a party's id does.
   * @default 11 for the first in the list, and so on
   */
  readonly partyId?: number;
  /** Ports that replace the computed ones, by role. 0 means computed. */
  readonly ports?: Pick<PinnedPorts, CommitterRole>;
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
   * @default a threshold key that the network makes. In a consortium, any member that the committers know
   */
  readonly policy?: "threshold" | (string & {}) | ThresholdPolicy;
  /**
   * The party id or MSP id whose admin sends the namespace's transaction. In a consortium, whose stack makes its threshold key.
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

/** How batchers group transactions. A change is a config transaction. All but `timeoutMs` also restart every batcher. */
export interface Batching {
  /**
   * The longest that a transaction waits for others to share its batch.
   * @default 50, or 500 in the throughput profile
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
   * @default 3000, or 10000 in the throughput profile
   */
  readonly strikeTimeoutMs?: number;
}

/** How consenters agree. A change is a config transaction. */
export interface Consensus {
  /**
   * The longest that the leader waits to fill a proposal.
   * @default 50, or 500 in the throughput profile
   */
  readonly proposalIntervalMs?: number;
  /**
   * How long a silent leader is trusted.
   * @default 10000, or 20000 in the throughput profile
   */
  readonly leaderTimeoutMs?: number;
}

/**
 * Image tags. Each may end in `@sha256:...`. A change restarts the nodes that use it, one party at a time.
 * Processes run `arma-<tag>` and `committer-<tag>` from PATH for a tag other than 1.0.4, else `arma` and `committer`.
 */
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
   * Accept an older release, a tag with no version in it, or an upgrade that has not been tried, and warn of none.
   * @default false
   */
  readonly allowUntested?: boolean;
}

export interface Limits {
  /**
   * Cores that a node may use, such as 0.5.
   * @default no limit, or on Kubernetes the profile's
   */
  readonly cpus?: number;
  /**
   * Memory that a node may use.
   * @default no limit, or on Kubernetes the profile's
   */
  readonly memoryMegabytes?: number;
  /**
   * Cores that Kubernetes sets aside for a node.
   * @default `cpus` when that is given, else the profile's
   */
  readonly reservedCpus?: number;
  /**
   * Memory that Kubernetes sets aside for a node.
   * @default `memoryMegabytes` when that is given, else the profile's
   */
  readonly reservedMemoryMegabytes?: number;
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
   * Organisations that own no party.
   * @example [{ mspId: "AuditMSP", committer: true }, { mspId: "ShopMSP" }]
   * @default none
   */
  readonly otherMembers?: readonly OtherMemberSpec[];
  /**
   * Makes this one of several stacks that run the network, each with its own organisations' keys and nodes.
   * @example { folder: "../ledger-consortium", local: ["BankMSP"] }
   * @default this stack holds every organisation
   */
  readonly consortium?: ConsortiumSpec;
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
  /** Validators, verifiers and query services per committer. */
  readonly replicas?: Replicas;
  /**
   * The defaults of `batching`, `consensus`, `settings` and `resources`: quick single writes, or many at once.
   * @default "laptop"
   */
  readonly profile?: "laptop" | "throughput";
  /**
   * What runs the nodes. An object gives the `kind` and its options.
   * @default "docker", or "process" under `ordering: "dev"`
   */
  readonly runtime?: Runtime;
  /**
   * `dev` is upstream's development orderer: one process that checks nothing and is not fault tolerant.
   * On Docker it needs `runtime.images.devOrderer`.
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
  /** How long certificates last, unless an organisation says otherwise. */
  readonly certificates?: Certificates;
  /** CAs, certificates and clients, by MSP id. */
  readonly organisations?: Readonly<Record<string, OrganisationSpec>>;
  /**
   * Raise a node's number to give it new keys.
   * @example { "p2-router": 2 }
   * @default 1 for each node
   */
  readonly keyGenerations?: Readonly<Record<string, number>>;
  /**
   * Raise it to give the databases that the network runs new passwords, one committer at a time.
   * @default 1
   */
  readonly databasePasswordGeneration?: number;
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
   * Add Prometheus with alerts, Grafana and `fabricx metrics`, on the band's ports +1, +2 and +3.
   * @default false
   */
  readonly monitoring?: boolean | MonitoringSpec;
  /**
   * Cure upstream's hangs with nobody on call. For processes and containers, the supervisor on this machine does it.
   * Pods need the `image` of a healer.
   * @default true, but on Kubernetes
   */
  readonly healing?: boolean | HealingSpec;
  /**
   * Refuse `destroy`, and any change that would lose keys or ledger data.
   * @default false
   */
  readonly protect?: boolean;
}

export interface HealingSpec {
  /**
   * For Kubernetes: an image built from this package's Dockerfile, in which a healer runs in each cluster.
   * @example "registry.example.com/fabricx:0.1.0"
   */
  readonly image: string;
}
