import { z } from "zod";
import { LEAST_TRANSACTION_LIMIT } from "../protocol/limits.js";
import type { NetworkSpec, PublishedFiles } from "./network.js";
import { certificatesSchema, generation, organisationSchema } from "./organisation-schema.js";
import {
  MAX_BAND,
  MAX_BASE_PORT,
  MAX_OTHER_MEMBERS,
  MAX_PARTY_ID,
  MAX_PORT,
  MAX_REPLICAS,
  MAX_SHARDS,
} from "./ports.js";
import { MONITOR_ROLES, PARTY_ROLES, REPLICATED_ROLES } from "./roles.js";
import { imageReference, labels, runtime } from "./runtime-schema.js";
import { byKey, host, matching, optionals, secretText, whole } from "./schema-parts.js";
import { LOG_LEVELS, SETTINGS, type SettingTree } from "./settings.js";

export { secretText };

// Each `error` text is the fix that the user is shown.

export const networkName = matching(
  /^[A-Za-z]([A-Za-z0-9-]{0,29}[A-Za-z0-9])?$/,
  "Use 1 to 31 letters, digits and inner hyphens, starting with a letter",
);
export const mspId = matching(
  /^[A-Za-z0-9][A-Za-z0-9.-]{0,62}$/,
  "Use 1 to 63 letters, digits, dots and hyphens, starting with a letter or a digit",
);
export const partyId = whole(1, MAX_PARTY_ID);
const port = whole(0, MAX_PORT);
const milliseconds = whole(1, 3_600_000);
const imageTag = matching(
  /^\w[\w.-]{0,127}(@sha256:[0-9a-f]{64})?$/,
  'Use an image tag in quotes, such as "1.0.4", optionally followed by @sha256:...',
);

export const placement = { host, runtime };
const portsUpTo = (count: number, what: string) =>
  z.union([port, z.array(port).max(count)], { error: `Use a port, or one per ${what}` }).optional();
export const pinnedPorts = byKey(PARTY_ROLES, port).extend({
  batcher: portsUpTo(MAX_SHARDS, "shard"),
  validator: portsUpTo(MAX_REPLICAS, "replica"),
  verifier: portsUpTo(MAX_REPLICAS, "replica"),
  query: portsUpTo(MAX_REPLICAS, "replica"),
});

const replicas = byKey(REPLICATED_ROLES, whole(1, MAX_REPLICAS));
const isEndpoint = (text: string) => {
  const [, name, number] = /^(.*):(\d{1,5})$/.exec(text) ?? [];
  return host.safeParse(name).success && Number(number) >= 1 && Number(number) <= 65_535;
};
const endpoints = (example: string) => {
  const error = `Use a list of 1 to 32 addresses such as "${example}"`;
  return z.array(z.string({ error }).refine(isEndpoint, { error }), { error }).min(1, { error }).max(32, { error });
};
const sqlName = matching(/^\w[\w.@-]{0,62}$/, "Use 1 to 63 letters, digits, underscores, dots and hyphens");
const database = z.strictObject({
  kind: z.enum(["postgres", "yugabyte"]).optional(),
  endpoints: endpoints("db.example.com:5432"),
  name: sqlName,
  username: sqlName,
  password: secretText,
  caCert: matching(/-----BEGIN CERTIFICATE-----/, "Give the PEM certificate of the servers' CA"),
  maxConnections: whole(2, 100_000).optional(),
});
export const committerScale = { replicas, database };

const party = optionals({
  partyId,
  mspId,
  ...placement,
  ports: pinnedPorts,
  committer: z.union([z.boolean(), optionals({ mspId, ...placement, ...committerScale })], {
    error: "Use true, false or an object",
  }),
});

export const committerPorts = pinnedPorts.omit({ router: true, batcher: true, consenter: true, assembler: true });

const otherMember = optionals({
  partyId: whole(MAX_PARTY_ID + 1, MAX_PARTY_ID + MAX_OTHER_MEMBERS),
  ...placement,
  ports: committerPorts,
  committer: z.union([z.boolean(), optionals(committerScale)], { error: "Use true, false or an object" }),
}).extend({ mspId });

const localFix = 'Use a list of MSP ids, such as ["BankMSP"]';
const consortium = optionals({
  folder: matching(/^[^\0\n]+$/, "Give the path of a folder"),
  local: z.array(mspId, { error: localFix }).min(1, { error: localFix }),
  published: z.array(z.custom<PublishedFiles>(), { error: "Give a list of networks' published outputs, in a program" }),
  fingerprints: z.record(
    z.string(),
    matching(/^[0-9a-f]{32}$/, 'Give the 32 hex digits that its "up" printed, in quotes'),
    {
      error: "Use a map from MSP id to fingerprint",
    },
  ),
  takeOver: z.boolean(),
});

const namespace = optionals({
  policy: z.union([z.string(), optionals({ publicKey: z.string(), keyGeneration: whole(1, 1_000_000) })], {
    error: `Use "threshold", { publicKey }, or a rule such as "OR('Party1MSP.member')"`,
  }),
  submitter: z.union([partyId, mspId], { error: "Use a party id or an MSP id" }),
  waitForFinality: z.boolean(),
  finalityTimeoutSeconds: whole(1, 86_400),
  overwrite: z.boolean(),
});

const settingValues = {
  count: whole(1, Number.MAX_SAFE_INTEGER),
  countOrZero: whole(0, Number.MAX_SAFE_INTEGER),
  // The client asks for the status of 1,000 transactions at once.
  keyLimit: whole(1000, Number.MAX_SAFE_INTEGER),
  duration: matching(/^(?=.*[1-9])(\d+(\.\d+)?(us|ms|s|m|h))+$/, 'Use a duration above 0, such as "500ms" or "2s"'),
  size: matching(/^\d+(kB|MB|GB)$/, 'Use a size such as "256MB"'),
  logLevel: z.enum(LOG_LEVELS),
};

function settingsSchema(tree: SettingTree): z.ZodType<object> {
  const entries = Object.entries(tree).map(([key, kind]): [string, z.ZodType] => [
    key,
    typeof kind === "string" ? settingValues[kind] : settingsSchema(kind),
  ]);
  return optionals(Object.fromEntries(entries));
}

const monitoring = optionals({
  prometheus: z.boolean(),
  grafana: z.boolean(),
  serviceMonitors: z.boolean(),
  labels,
  alertmanagers: endpoints("alerts.example.com:9093"),
  intervalSeconds: whole(1, 30),
  retentionDays: whole(1, 3650),
  backupMaxAgeHours: whole(1, 8784),
  metricsHost: host,
  images: byKey(MONITOR_ROLES, imageReference),
});

const partiesFix = `Use a number from 1 to ${MAX_PARTY_ID}, or a list of that many parties`;
const cpusFix = "Use a number of cores from 0.01 to 1024";
const cpus = z.number({ error: cpusFix }).min(0.01, { error: cpusFix }).max(1024, { error: cpusFix });
const megabytes = whole(64, 16_777_216);

export const networkSchema = optionals({
  parties: z.union([partyId, z.array(party).min(1, { error: partiesFix }).max(MAX_PARTY_ID, { error: partiesFix })], {
    error: partiesFix,
  }),
  mspId,
  otherMembers: z.array(otherMember).max(MAX_OTHER_MEMBERS, { error: `List at most ${MAX_OTHER_MEMBERS}` }),
  consortium,
  committers: partyId,
  shards: whole(1, MAX_SHARDS),
  replicas,
  profile: z.enum(["laptop", "throughput"]),
  runtime,
  ordering: z.enum(["arma", "dev"]),
  consenterType: z.enum(["pbft"], {
    error: 'Fabric-X 1.0 has no Raft: its only consensus is Arma, which is BFT. Use "pbft", or leave it out',
  }),
  channelId: matching(
    /^[a-z][a-z0-9.-]{0,248}$/,
    "Use lower-case letters, digits, dots and hyphens, starting with a letter",
  ),
  band: whole(0, MAX_BAND),
  basePort: whole(0, MAX_BASE_PORT),
  localDev: z.boolean(),
  namespaces: z.record(z.string(), namespace, { error: "Use a map from name to options, such as { token: {} }" }),
  batching: optionals({
    timeoutMs: milliseconds,
    maxMessageCount: whole(1, 1_000_000),
    maxBytes: whole(16_384, 64 * 1024 * 1024),
    maxTransactionBytes: whole(LEAST_TRANSACTION_LIMIT, 64 * 1024 * 1024),
    strikeTimeoutMs: milliseconds,
  }),
  consensus: optionals({ proposalIntervalMs: milliseconds, leaderTimeoutMs: whole(1000, 3_600_000) }),
  certificates: certificatesSchema,
  organisations: z.record(z.string(), organisationSchema, { error: "Use a map from MSP id to options" }),
  keyGenerations: z.record(z.string(), generation, { error: "Use a map from node name to a number" }),
  databasePasswordGeneration: generation,
  versions: optionals({ orderer: imageTag, committer: imageTag, postgres: imageTag, allowUntested: z.boolean() }),
  resources: byKey(
    ["default", ...PARTY_ROLES],
    optionals({ cpus, memoryMegabytes: megabytes, reservedCpus: cpus, reservedMemoryMegabytes: megabytes }),
  ),
  settings: settingsSchema(SETTINGS),
  monitoring: z.union([z.boolean(), monitoring], { error: "Use true, false or an object" }),
  healing: z.union([z.boolean(), z.strictObject({ image: imageReference })], {
    error: "Use true, false or an object with an image",
  }),
  protect: z.boolean(),
}) satisfies z.ZodType<NetworkSpec>;

/** `fabric-x:network` in a stack file. */
export const stackNetworkSchema = networkSchema.extend({ name: networkName.optional() });
