/** Text that is kept secret in state: a string, a promise or a Pulumi output. */
export type SecretText = string | PromiseLike<string> | { apply(use: (value: string) => unknown): unknown };

/** Nodes run as plain processes on this machine. */
export interface ProcessRuntime {
  /** The runtime that these options are for. */
  readonly kind: "process";
  /**
   * Start a node again when it dies. False on any party holds for all of the network's processes.
   * @default true
   */
  readonly restartAfterCrash?: boolean;
  /**
   * Bring the nodes back after a reboot, through systemd or else cron. True on any party holds for all.
   * @default false
   */
  readonly startAtBoot?: boolean;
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
  /** The login for the registry that holds the images. A restore and a drill use it too. */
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
  /**
   * Start this machine's supervisor after a reboot, so that it goes on healing. The engine itself brings the containers
   * back. True on any party holds for all.
   * @default false
   */
  readonly startAtBoot?: boolean;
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
  /**
   * The one registry that is sent the login.
   * @example "registry.example.com:5000"
   * @default those that `registry` and the `images` name, and Docker Hub only when they name no other
   */
  readonly server?: string;
}

export interface Images {
  /** Image of routers, batchers, consenters and assemblers. */
  readonly orderer?: string;
  /** Image of sidecars, coordinators, validators, verifiers and query services. */
  readonly committer?: string;
  /** Image of the databases. */
  readonly postgres?: string;
  /**
   * Image of the development orderer, which Docker needs under `ordering: "dev"`. Its entry point must be upstream's
   * `mock` program. There is no official one.
   */
  readonly devOrderer?: string;
}

/** Nodes run as pods. */
export interface KubernetesRuntime extends Pick<DockerRuntime, "registry" | "images"> {
  /** The runtime that these options are for. */
  readonly kind: "kubernetes";
  /**
   * The text of a kubeconfig, or the absolute path of one.
   * @default KUBECONFIG, else ~/.kube/config, else the pod's service account
   */
  readonly kubeconfig?: SecretText;
  /**
   * The kubeconfig's context to use.
   * @default its current one
   */
  readonly context?: string;
  /**
   * Your name for the cluster. Parties that give the same one share a cluster. It cannot change.
   * @default the `context`, else "default"
   */
  readonly cluster?: string;
  /**
   * The Kubernetes namespace. It cannot change.
   * @default `fabricx-<network>`
   */
  readonly namespace?: string;
  /**
   * False uses a namespace that exists, and leaves it at `destroy`. It cannot change.
   * @default true
   */
  readonly createNamespace?: boolean;
  /**
   * The storage class of the volume claims. It cannot change.
   * @default the cluster's default one
   */
  readonly storageClass?: string;
  /**
   * The size of each volume claim. It can grow where the storage class allows that.
   * @default 10
   */
  readonly storageGigabytes?: number;
  /** Names of Secrets in the namespace that hold registry logins. Changing it restarts the nodes. */
  readonly imagePullSecrets?: readonly string[];
  /**
   * False leaves each pod's user and group ids to the cluster, as OpenShift demands. Changing it restarts the nodes.
   * @default true
   */
  readonly fixedUserIds?: boolean;
  /** Labels that a Kubernetes node must have to run these pods. Changing it restarts the nodes. */
  readonly nodeSelector?: Readonly<Record<string, string>>;
  /**
   * Opens routers, assemblers, sidecars and query services to the outside, and the other ordering nodes too when the
   * network spans clusters. The channel holds these addresses, so a change is a config transaction.
   * @default nothing is exposed
   */
  readonly expose?: Exposure;
  /**
   * How long a pod may wait for a node, a volume or an image before `up` fails.
   * @default 180
   */
  readonly startTimeoutSeconds?: number;
  /**
   * Writes YAML into this folder instead of applying it. The files hold private keys and passwords.
   * @default the objects are applied
   */
  readonly renderTo?: string;
}

export interface Exposure {
  /**
   * `nodeport` is reached at the party's `host`. The others give each node a name under `domain`; `passthrough` makes
   * an Ingress on port 443 that leaves TLS to the node.
   */
  readonly type: "nodeport" | "loadbalancer" | "passthrough";
  /**
   * Each node is `<network>-<node>.<domain>`. Your DNS must resolve those names; external-dns does so by itself.
   * @example "ledger.example.com"
   */
  readonly domain?: string;
  /**
   * For `passthrough`.
   * @default the cluster's default one
   */
  readonly ingressClass?: string;
  /** Added to each exposed Service or Ingress. */
  readonly annotations?: Readonly<Record<string, string>>;
}

export type RuntimeOptions = ProcessRuntime | DockerRuntime | KubernetesRuntime;
export type Runtime = RuntimeOptions["kind"] | RuntimeOptions;
