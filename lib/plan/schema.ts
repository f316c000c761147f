import { z } from "zod";
import type { NetworkSpec, SecretText } from "./args.js";
import { MAX_BAND, MAX_BASE_PORT, MAX_PARTY_ID, MAX_PORT, MAX_SHARDS } from "./ports.js";
import { PARTY_ROLES } from "./roles.js";
import { LOG_LEVELS, SETTINGS, type SettingTree } from "./settings.js";

// Each `error` text is the fix that the user is shown.

const whole = (min: number, max: number) => {
  const error = `Use a whole number from ${min} to ${max}`;
  return z.int({ error }).min(min, { error }).max(max, { error });
};
const matching = (pattern: RegExp, error: string) => z.string({ error }).regex(pattern, { error });
const optionals = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape).partial();
const byKey = <Key extends string, Value extends z.ZodType>(keys: readonly Key[], value: Value) =>
  optionals(Object.fromEntries(keys.map((key) => [key, value])) as Record<Key, Value>);

export const networkName = matching(
  /^[A-Za-z]([A-Za-z0-9-]{0,29}[A-Za-z0-9])?$/,
  "Use 1 to 31 letters, digits and inner hyphens, starting with a letter",
);
export const mspId = matching(
  /^[A-Za-z0-9][A-Za-z0-9.-]{0,62}$/,
  "Use 1 to 63 letters, digits, dots and hyphens, starting with a letter or a digit",
);
export const partyId = whole(1, MAX_PARTY_ID);
const host = matching(
  /^(?=.{1,253}$)[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?(\.[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?)*$/,
  "Use a DNS name or an IPv4 address, with no scheme or port",
);
const port = whole(0, MAX_PORT);
const milliseconds = whole(1, 3_600_000);
const imageTag = matching(
  /^\w[\w.-]{0,127}(@sha256:[0-9a-f]{64})?$/,
  'Use an image tag in quotes, such as "1.0.4", optionally followed by @sha256:...',
);
const imageReference = matching(/^[A-Za-z0-9][\w./:@-]{0,511}$/, "Use an image reference such as name:tag");

/** A stack file holds `{ secure }` until Pulumi decrypts it, and a program may pass an output. */
export const secretText = z.custom<SecretText>(
  (value) =>
    (typeof value === "string" && value !== "") ||
    (typeof value === "object" && value !== null && ["secure", "apply", "then"].some((key) => key in value)),
  { error: 'Give text, best as a secret: "pulumi config set --secret --path ..."' },
);

const dockerRuntime = z.strictObject({
  kind: z.literal("docker"),
  ...optionals({
    engine: matching(
      /^(unix:\/\/\/.+|ssh:\/\/(\w[\w.-]*@)?\w[\w.-]*(:\d{1,5})?|tcp:\/\/\w[\w.-]*:\d{1,5})$/,
      "Use unix:///PATH, ssh://USER@HOST or tcp://HOST:PORT",
    ),
    tls: z.strictObject({ ca: secretText, cert: secretText, key: secretText }),
    sshOptions: z.array(z.string()),
    registry: matching(/^[A-Za-z0-9][\w./:-]*\w$/, "Use a registry host and optional path, with no scheme"),
    registryAuth: z.strictObject({ username: z.string(), password: secretText }),
    images: byKey(["orderer", "committer", "postgres"], imageReference),
    logFileMegabytes: whole(1, 10_000),
    logFiles: whole(1, 1000),
  }).shape,
});

const runtimeFix = 'Use "docker" or "process", or an object with one of them as its "kind"';
const runtime = z.union(
  [
    z.enum(["process", "docker"], { error: runtimeFix }),
    z.discriminatedUnion("kind", [z.strictObject({ kind: z.literal("process") }), dockerRuntime], {
      error: runtimeFix,
    }),
  ],
  { error: runtimeFix },
);

export const placement = { host, runtime };
export const pinnedPorts = byKey(PARTY_ROLES, port).extend({
  batcher: z.union([port, z.array(port).max(MAX_SHARDS)], { error: "Use a port, or one per shard" }).optional(),
});

const party = optionals({
  partyId,
  mspId,
  ...placement,
  ports: pinnedPorts,
  committer: z.union([z.boolean(), optionals({ mspId, ...placement })], { error: "Use true, false or an object" }),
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
  count: whole(0, Number.MAX_SAFE_INTEGER),
  duration: matching(/^(\d+(\.\d+)?(us|ms|s|m|h))+$/, 'Use a duration such as "500ms" or "2s"'),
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

const partiesFix = `Use a number from 1 to ${MAX_PARTY_ID}, or a list of that many parties`;
const cpusFix = "Use a number of cores from 0.01 to 1024";

export const networkSchema = optionals({
  parties: z.union([partyId, z.array(party).min(1, { error: partiesFix }).max(MAX_PARTY_ID, { error: partiesFix })], {
    error: partiesFix,
  }),
  mspId,
  committers: partyId,
  shards: whole(1, MAX_SHARDS),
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
    maxTransactionBytes: whole(16_384, 64 * 1024 * 1024),
    strikeTimeoutMs: milliseconds,
  }),
  consensus: optionals({ proposalIntervalMs: milliseconds, leaderTimeoutMs: whole(1000, 3_600_000) }),
  versions: optionals({ orderer: imageTag, committer: imageTag, postgres: imageTag, allowUntested: z.boolean() }),
  resources: byKey(
    ["default", ...PARTY_ROLES],
    optionals({
      cpus: z.number({ error: cpusFix }).min(0.01, { error: cpusFix }).max(1024, { error: cpusFix }),
      memoryMegabytes: whole(64, 16_777_216),
    }),
  ),
  settings: settingsSchema(SETTINGS),
  protect: z.boolean(),
}) satisfies z.ZodType<NetworkSpec>;

/** `fabric-x:network` in a stack file. */
export const stackNetworkSchema = networkSchema.extend({ name: networkName.optional() });
