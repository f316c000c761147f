import { z } from "zod";
import { check, type Checked } from "../args/check.js";
import { annotations, imageReference } from "../args/runtime-schema.js";
import { networkName, secretText } from "../args/schema.js";
import type { Problem } from "../util/errors.js";
import type { BackupSpec, Destination } from "./args.js";
import { DURATION, DURATION_FIX, secondsIn } from "./duration.js";
import { BACKENDS, hasPasswordInAddress } from "./repository/address.js";
import { isCron, isTimeZone } from "./schedule/times.js";
import { maskAddresses, SECRET_KEYS } from "./secrets.js";

// Each `error` text is the fix that the user is shown.

const MAX_TIMEOUT_SECONDS = 14 * 86_400;

const text = (error: string, isValid: (value: string) => boolean = (value) => value.trim() !== "") =>
  z.string({ error }).refine((value) => !value.includes("\0") && isValid(value), { error });
const whole = (min: number, max: number) => {
  const error = `Use a whole number from ${min} to ${max}`;
  return z.int({ error }).min(min, { error }).max(max, { error });
};
const word = text("Use text that is not empty");
const path = text("Use an absolute path", (value) => /^\/[^\n]*$/.test(value));
const cronFix = 'Use five cron fields that name a real time, such as "0 3 * * *"';
const cron = text(cronFix, isCron);
const cronOrNever = z.union([cron, z.literal(false)], { error: `${cronFix}, or false` });
const count = whole(0, 1_000_000).optional();

const destination = z.strictObject({
  repository: text(
    `Use an absolute path, or an address that starts with ${Object.values(BACKENDS).join(", ")}`,
    (value) => ["/", "local:/", ...Object.values(BACKENDS)].some((start) => value.startsWith(start) && value !== start),
  ),
  password: secretText.optional(),
  s3: z
    .strictObject({
      accessKeyId: secretText,
      secretAccessKey: secretText,
      sessionToken: secretText.optional(),
      region: word.optional(),
    })
    .optional(),
  b2: z.strictObject({ accountId: secretText, accountKey: secretText }).optional(),
  azure: z
    .strictObject({
      accountName: word,
      accountKey: secretText.optional(),
      sasToken: secretText.optional(),
      clientId: word.optional(),
      endpointSuffix: word.optional(),
    })
    .optional(),
  gcs: z.strictObject({ projectId: word, serviceAccountKey: secretText }).optional(),
  sftp: z.strictObject({ privateKey: secretText, knownHosts: word }).optional(),
  rest: z.strictObject({ username: word, password: secretText }).optional(),
  caCert: text("Use a PEM certificate", (value) => value.includes("BEGIN CERTIFICATE")).optional(),
});

export const backupSchema = destination.extend(
  z
    .strictObject({
      copies: z.array(destination).max(10, { error: "Use at most 10" }),
      passwordGeneration: whole(1, 1_000_000),
      continuous: z.boolean(),
      schedule: cron,
      pruneSchedule: cronOrNever,
      checkSchedule: cronOrNever,
      drillSchedule: cronOrNever,
      timeZone: text('Use an IANA time zone such as "Europe/Zurich"', isTimeZone),
      scheduler: z.enum(["systemd", "cron"]),
      ssh: z.strictObject({
        host: word,
        port: whole(1, 65_535).optional(),
        user: word,
        privateKey: secretText.optional(),
        hostKey: text('Use the host\'s public key, such as "ssh-ed25519 AAAA..."', (value) => /^\S+ \S+/.test(value)),
        fabricx: word.optional(),
        home: path.optional(),
      }),
      cronJob: z.strictObject({
        image: imageReference,
        storageGigabytes: whole(1, 1_000_000).optional(),
        memoryMegabytes: whole(256, 16_777_216).optional(),
        serviceAccountAnnotations: annotations.optional(),
      }),
      keep: z.strictObject({ last: count, hourly: count, daily: count, weekly: count, monthly: count, yearly: count }),
      checkDataPercent: whole(0, 100),
      stopped: z.boolean(),
      timeout: text(
        `${DURATION_FIX}, up to 14 days`,
        (value) => DURATION.test(value) && secondsIn(value) > 0 && secondsIn(value) <= MAX_TIMEOUT_SECONDS,
      ),
      hooks: z.strictObject({ before: word, after: word, onFailure: word }).partial(),
      heartbeatUrl: secretText,
      webhooks: z.array(
        z.strictObject({
          url: secretText,
          secret: secretText,
          on: z.array(z.enum(["succeeded", "degraded", "failed"])).optional(),
        }),
      ),
      metricsFile: path,
    })
    .partial().shape,
) satisfies z.ZodType<BackupSpec>;

/** `fabric-x:backup` in a stack file. */
export const stackBackupSchema = backupSchema.extend({ name: networkName.optional() });

function destinationProblems(each: Destination, prefix: string, earlier: readonly Destination[]): Problem[] {
  const problems: Problem[] = [];
  const add = (key: string, message: string, fix: string) => problems.push({ path: prefix + key, message, fix });
  for (const [key, start] of Object.entries(BACKENDS) as [keyof typeof BACKENDS, string][]) {
    if (each[key] && !each.repository.startsWith(start)) {
      add(key, `these credentials are for an address that starts with ${start}`, "Remove them, or correct repository");
    }
  }
  if (hasPasswordInAddress(each.repository)) {
    add("repository", "it holds a password, which would be stored as plain text", "Move it to the credentials");
  }
  if (each.azure && [each.azure.accountKey, each.azure.sasToken, each.azure.clientId].filter(Boolean).length > 1) {
    add("azure", "it has several ways to sign in", "Give only one of accountKey, sasToken and clientId");
  }
  if (earlier.some(({ repository }) => repository === each.repository)) {
    add("repository", "it is listed twice", "Give each copy a repository of its own");
  }
  return problems;
}

/** Addresses that are outputs are checked once they are known. */
export function urlProblems({ heartbeatUrl, webhooks = [] }: BackupSpec): Problem[] {
  const urls = [["heartbeatUrl", heartbeatUrl], ...webhooks.map(({ url }, index) => [`webhooks.${index}.url`, url])];
  return (urls as [string, unknown][])
    .filter(([, url]) => typeof url === "string" && !(/^https?:\/\//.test(url) && URL.canParse(url)))
    .map(([path]) => ({ path, message: "it is not a web address", fix: "Start it with https:// or http://" }));
}

export function withoutSecrets(problem: Problem): Problem {
  const isSecret = SECRET_KEYS.has(problem.path.split(".").at(-1)!);
  const message = isSecret
    ? problem.message.replace(/.* is not allowed$/s, "this value is not allowed")
    : problem.message;
  return { ...problem, message: maskAddresses(message) };
}

/** Every problem of a backup's arguments. */
export function checkBackup(name: unknown, args: unknown): Checked<BackupSpec> {
  const { value, problems: found } = check(backupSchema, args);
  const problems = found.map(withoutSecrets);
  problems.push(...check(z.object({ name: networkName }), { name }).problems.slice(0, 1));
  if (!value) return { value, problems };
  const all = [value, ...(value.copies ?? [])];
  for (const [index, each] of all.entries()) {
    problems.push(...destinationProblems(each, index === 0 ? "" : `copies.${index - 1}.`, all.slice(0, index)));
  }
  if (problems.length === 0 && value.keep && !Object.values(value.keep).some(Boolean)) {
    problems.push({ path: "keep", message: "it keeps nothing", fix: "Give a count above 0, or leave keep out" });
  }
  if (value.continuous && value.stopped) {
    const message = "a continuous backup takes whole backups by itself, and each would stop the network";
    problems.push({
      path: "stopped",
      message,
      fix: 'Leave it out, and use "fabricx backup --stopped" for a cold copy',
    });
  }
  return { value, problems: [...problems, ...urlProblems(value)] };
}
