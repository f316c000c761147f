import { digestOf } from "../util/digest.js";

// Which arguments may be Pulumi outputs. The components' types follow from these tables. An argument that is not listed
// decides which resources exist, what they are called or which options they have, so it must be a plain value.

/** An argument that may be an output, or hold outputs at any depth. */
export class Slot {
  constructor(
    /**
     * What takes its place while the resources are laid out. `label` differs between outputs. Without a stand-in the
     * argument is left out, which suits any whose presence decides nothing.
     */
    readonly standIn?: (label: string) => unknown,
    /** Its keys that are `SecretText`. No check reads those, so their outputs go straight to the resources. */
    readonly secrets: readonly string[] = [],
  ) {}
}

export const standInLabel = (path: readonly (string | number)[]) => `output-${digestOf(path).slice(0, 8)}`;
export const isStandIn = (text: string) => /^output-[0-9a-f]{8}$/.test(text);

/** An argument that is `SecretText`. */
export const SECRET = "secret";

/** `*` stands for each item of a list or a map. */
export interface InputTable {
  readonly [key: string]: InputTable | Slot | typeof SECRET;
}

export const input = new Slot();

const CERTIFICATE = "-----BEGIN CERTIFICATE-----";
const certificate = new Slot(() => CERTIFICATE);
const named = new Slot((label) => label);

const RUNTIME = {
  restartAfterCrash: input,
  startAtBoot: input,
  // Over SSH an engine's resources queue, which does no harm to any other kind.
  engine: new Slot((label) => `ssh://${label}`),
  tls: new Slot(undefined, ["ca", "cert", "key"]),
  sshOptions: input,
  registry: named,
  registryAuth: new Slot(undefined, ["password"]),
  images: new Slot((label) =>
    Object.fromEntries(["orderer", "committer", "postgres", "devOrderer"].map((kind) => [kind, `${label}-${kind}`])),
  ),
  logFileMegabytes: input,
  logFiles: input,
  kubeconfig: SECRET,
  context: named,
  storageClass: input,
  storageGigabytes: input,
  imagePullSecrets: input,
  fixedUserIds: input,
  nodeSelector: input,
  expose: { domain: input, ingressClass: input, annotations: input },
  startTimeoutSeconds: input,
} as const;

const database = new Slot(
  (label) => ({ endpoints: [`${label}:5432`], name: label, username: label, password: label, caCert: CERTIFICATE }),
  ["password"],
);

export const ORDERER_GROUP_INPUTS = { host: input, runtime: RUNTIME, ports: input } as const;
export const COMMITTER_INPUTS = { ...ORDERER_GROUP_INPUTS, database } as const;

export const PARTY_INPUTS = {
  certificates: input,
  cas: {
    "*": {
      cert: certificate,
      key: SECRET,
      tlsCert: certificate,
      tlsKey: SECRET,
      crl: new Slot(() => "-----BEGIN X509 CRL-----"),
      cryptogen: new Slot((label) => `/${label}`),
    },
  },
  clients: { "*": { address: input, generation: input } },
  admin: { cert: certificate },
} as const;

export const NETWORK_INPUTS = {
  parties: { "*": { ...ORDERER_GROUP_INPUTS, committer: { host: input, runtime: RUNTIME, database } } },
  otherMembers: { "*": { ...ORDERER_GROUP_INPUTS, committer: { database } } },
  // No check reads these, so they go straight to the resources as secrets do.
  consortium: { published: SECRET, fingerprints: input },
  profile: input,
  runtime: RUNTIME,
  consenterType: input,
  band: input,
  basePort: input,
  namespaces: {
    "*": { policy: input, submitter: input, waitForFinality: input, finalityTimeoutSeconds: input, overwrite: input },
  },
  batching: input,
  consensus: input,
  certificates: input,
  organisations: { "*": PARTY_INPUTS },
  keyGenerations: input,
  versions: input,
  resources: input,
  settings: input,
  monitoring: {
    labels: input,
    alertmanagers: input,
    intervalSeconds: input,
    retentionDays: input,
    backupMaxAgeHours: input,
    metricsHost: named,
    images: { prometheus: named, grafana: named, metrics: named },
  },
  healing: { image: named },
} as const;
