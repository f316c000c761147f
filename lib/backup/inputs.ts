import { input, SECRET, Slot } from "../args/inputs.js";
import { SECRET_KEYS } from "./secrets.js";

const holdsSecrets = new Slot(undefined, [...SECRET_KEYS]);
const schedule = new Slot(() => "0 0 * * *");

/** The arguments of a backup that may be outputs. See lib/args/inputs.ts. */
export const BACKUP_INPUTS = {
  repository: new Slot((label) => `rest:https://${label}`),
  password: SECRET,
  s3: holdsSecrets,
  b2: holdsSecrets,
  azure: holdsSecrets,
  gcs: holdsSecrets,
  sftp: holdsSecrets,
  rest: holdsSecrets,
  caCert: input,
  passwordGeneration: input,
  copies: holdsSecrets,
  schedule,
  pruneSchedule: schedule,
  checkSchedule: schedule,
  drillSchedule: schedule,
  timeZone: input,
  ssh: new Slot((label) => ({ host: label, user: label, hostKey: `ssh-ed25519 ${label}` }), ["privateKey"]),
  cronJob: new Slot((label) => ({ image: label })),
  keep: input,
  checkDataPercent: input,
  stopped: input,
  timeout: input,
  hooks: input,
  heartbeatUrl: SECRET,
  webhooks: holdsSecrets,
  metricsFile: input,
} as const;
