import type { SecretText } from "../args/network.js";

// `Secret` is an output or a promise in a program, and plain text once Pulumi has resolved it.

export interface S3Credentials<Secret = SecretText> {
  /** The key's id. */
  readonly accessKeyId: Secret;
  /** The key. */
  readonly secretAccessKey: Secret;
  /** For temporary keys. */
  readonly sessionToken?: Secret;
  /**
   * The bucket's region.
   * @default the bucket's, as the server reports it
   */
  readonly region?: string;
}

export interface B2Credentials<Secret = SecretText> {
  /** The application key's id. */
  readonly accountId: Secret;
  /** The application key. */
  readonly accountKey: Secret;
}

export interface AzureCredentials<Secret = SecretText> {
  /** The storage account. */
  readonly accountName: string;
  /** Give this or `sasToken`. With neither, restic 0.16 or later signs in with the managed identity of the machine or pod. */
  readonly accountKey?: Secret;
  /** A shared access signature. With one for the container alone, making the repository needs restic 0.17.2. */
  readonly sasToken?: Secret;
  /**
   * The client id of a user-assigned managed identity.
   * @default the system-assigned identity, or the pod's workload identity
   */
  readonly clientId?: string;
  /**
   * For a national cloud. It needs restic 0.16.
   * @default "core.windows.net"
   */
  readonly endpointSuffix?: string;
}

export interface GcsCredentials<Secret = SecretText> {
  /** The project that owns the bucket. */
  readonly projectId: string;
  /** The text of a service account's JSON key file. */
  readonly serviceAccountKey: Secret;
}

export interface SftpCredentials<Secret = SecretText> {
  /** An OpenSSH private key with no passphrase. */
  readonly privateKey: Secret;
  /** The server's lines of a `known_hosts` file. No other host key is accepted. */
  readonly knownHosts: string;
}

export interface RestCredentials<Secret = SecretText> {
  /** For HTTP basic authentication. */
  readonly username: string;
  /** For HTTP basic authentication. */
  readonly password: Secret;
}

/** A restic repository. Without credentials, restic looks for the ones of the user who runs the backup. */
export interface Destination<Secret = SecretText> {
  /**
   * An absolute path, or an address that starts with `s3:`, `b2:`, `azure:`, `gs:`, `sftp:` or `rest:`.
   * It is made when it does not exist, and never deleted.
   * @example "s3:s3.example.com/ledger"
   */
  readonly repository: string;
  /**
   * Encrypts the repository. Keep a copy away from the network's machines: nothing restores without it.
   * A change adds the new one to the repository, and removes the old one once the schedule has the new.
   * @default `RESTIC_PASSWORD_COMMAND`, `RESTIC_PASSWORD_FILE` or `RESTIC_PASSWORD`, else a generated one. A copy uses the first repository's.
   */
  readonly password?: Secret;
  /** For an `s3:` repository. */
  readonly s3?: S3Credentials<Secret>;
  /** For a `b2:` repository. */
  readonly b2?: B2Credentials<Secret>;
  /** For an `azure:` repository. */
  readonly azure?: AzureCredentials<Secret>;
  /** For a `gs:` repository. */
  readonly gcs?: GcsCredentials<Secret>;
  /** For an `sftp:` repository. */
  readonly sftp?: SftpCredentials<Secret>;
  /** For a `rest:` repository. */
  readonly rest?: RestCredentials<Secret>;
  /** The PEM certificate of the CA that signed the server's, when the system does not trust it. */
  readonly caCert?: string;
}

/** A backup stays when any rule wants it. The newest one, and the newest with nothing missing or damaged, always stay. */
export interface Retention {
  /** The newest backups. */
  readonly last?: number;
  /** The newest backup of each of the last hours that have one. */
  readonly hourly?: number;
  /** The same for days. */
  readonly daily?: number;
  /** The same for weeks, which start on Monday. */
  readonly weekly?: number;
  /** The same for months. */
  readonly monthly?: number;
  /** The same for years. */
  readonly yearly?: number;
}

/** Shell commands. They see `FABRICX_NETWORK` and `FABRICX_JOB`, and are stored as plain text. */
export interface Hooks {
  /** Runs before a backup. When it fails, the backup fails. */
  readonly before?: string;
  /** Runs after a backup that worked, with `FABRICX_SNAPSHOT`. When it fails, that is a warning. */
  readonly after?: string;
  /** Runs after a backup, prune, check or drill that failed, with `FABRICX_TASK` and `FABRICX_ERROR`. */
  readonly onFailure?: string;
}

export type Outcome = "succeeded" | "degraded" | "failed";

export interface Webhook<Secret = SecretText> {
  /** Gets a JSON `POST`. It is kept secret. */
  readonly url: Secret;
  /** Signs each message, as the Standard Webhooks specification describes. */
  readonly secret: Secret;
  /**
   * The outcomes that it is told of.
   * @default every outcome
   */
  readonly on?: readonly Outcome[];
}

/** A machine that runs the schedule. It needs `fabricx` and restic, and must reach every node. */
export interface ScheduleHost<Secret = SecretText> {
  /** A name or an address. */
  readonly host: string;
  /**
   * The port of its SSH server.
   * @default 22
   */
  readonly port?: number;
  /** The account that owns the schedule. */
  readonly user: string;
  /**
   * The key to log in with.
   * @default the keys of the SSH agent
   */
  readonly privateKey?: Secret;
  /** The host's public key, as in its `.pub` file. The network's keys are sent only to a host that has it. */
  readonly hostKey: string;
  /**
   * The path of `fabricx` there.
   * @default "fabricx", from the PATH
   */
  readonly fabricx?: string;
  /**
   * `FABRICX_HOME` there.
   * @default the folder that holds the network's process nodes, else the account's usual one
   */
  readonly home?: string;
}

/** The CronJobs and the shipper of a network that is all on Kubernetes. They run in its first party's namespace. */
export interface CronJobOptions {
  /**
   * An image with `fabricx` and restic, built from this repository's Dockerfile.
   * @example "registry.example.com/fabricx:0.1.0"
   */
  readonly image: string;
  /**
   * The volume on which a backup is put together, and the one into which a drill downloads. Each must hold a whole one.
   * @default 50
   */
  readonly storageGigabytes?: number;
  /**
   * The memory that a run may use.
   * @default 2048
   */
  readonly memoryMegabytes?: number;
  /** Added to the service accounts, such as a cloud role for the repository. */
  readonly serviceAccountAnnotations?: Readonly<Record<string, string>>;
}

export interface BackupSpec<Secret = SecretText> extends Destination<Secret> {
  /**
   * Raise it to replace a generated password.
   * @default 1
   */
  readonly passwordGeneration?: number;
  /** Further repositories. Each gets every backup, and has the same retention. */
  readonly copies?: readonly Destination<Secret>[];
  /**
   * Runs a shipper that stores new blocks within seconds, so that a restore can go to any point since the oldest backup.
   * It runs where a schedule would, and without a `schedule` takes a backup and prunes each day.
   * @default false
   */
  readonly continuous?: boolean;
  /**
   * When to back up, as five cron fields. It needs `@pulumi/command`, or on Kubernetes `cronJob`.
   * @default only when `fabricx backup` is run
   * @example "0 3 * * *"
   */
  readonly schedule?: string;
  /**
   * When to free the space of backups that retention dropped.
   * @default "0 5 * * 0" with a `schedule`, else never
   */
  readonly pruneSchedule?: string | false;
  /**
   * When to run `restic check`.
   * @default "0 6 * * 0" with a `schedule`, else never
   */
  readonly checkSchedule?: string | false;
  /**
   * When to prove the newest backup with `fabricx drill`.
   * @default never
   */
  readonly drillSchedule?: string | false;
  /**
   * The IANA time zone of the schedules, and of retention's days.
   * @default "UTC"
   */
  readonly timeZone?: string;
  /**
   * What runs the schedule.
   * @default CronJobs on Kubernetes, else "systemd" where it runs timers for this user while logged out, else "cron"
   */
  readonly scheduler?: "systemd" | "cron";
  /**
   * Installs the schedule and the shipper on another machine. In CI either is refused on the runner itself, unless
   * `FABRICX_ALLOW_LOCAL_SCHEDULE` is `true`.
   * @default the machine that runs `up`
   */
  readonly ssh?: ScheduleHost<Secret>;
  /** Needed for a schedule or `continuous` on Kubernetes, unless `ssh` or `scheduler` puts it on a machine. */
  readonly cronJob?: CronJobOptions;
  /**
   * Which backups stay when a new one has been taken.
   * @default every backup is kept
   */
  readonly keep?: Retention;
  /**
   * The share of the stored data that a check downloads and verifies, from 0 to 100.
   * @default 10
   */
  readonly checkDataPercent?: number;
  /**
   * Stops the network for each backup, for a cold copy.
   * @default false
   */
  readonly stopped?: boolean;
  /**
   * Ends a backup, prune, check or drill that takes longer, with every program that it started.
   * @default "6h"
   */
  readonly timeout?: string;
  /** Commands to run around a backup. */
  readonly hooks?: Hooks;
  /** Gets a `GET` after each backup that worked, for a monitor that raises an alarm on silence. It is kept secret. */
  readonly heartbeatUrl?: Secret;
  /** Told how each backup, prune, check and drill ended. */
  readonly webhooks?: readonly Webhook<Secret>[];
  /**
   * The absolute path of a Prometheus text file to keep up to date, such as one of node_exporter's.
   * @default `metrics.prom` in the job's folder
   */
  readonly metricsFile?: string;
}
