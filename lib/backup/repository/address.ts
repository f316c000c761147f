import { join } from "node:path";
import { writeIfChanged } from "../../os/files.js";
import { tidyPem } from "../../pki/pem.js";
import type { Destination } from "../args.js";
import type { OpenableDestination } from "../job.js";
import { maskAddresses } from "../secrets.js";

/** How the address starts, by the argument that holds its credentials. */
export const BACKENDS = { s3: "s3:", b2: "b2:", azure: "azure:", gcs: "gs:", sftp: "sftp:", rest: "rest:" } as const;

/** Settings of the caller's that would choose another repository or password, or mix with typed credentials. */
const OVERRIDDEN = {
  always: /^RESTIC_(REPOSITORY|PASSWORD|FROM_|PROGRESS)/,
  s3: /^AWS_(ACCESS_KEY|SECRET_|SESSION_TOKEN|PROFILE)/,
  azure: /^AZURE_ACCOUNT_/,
  gcs: /^GOOGLE_ACCESS_TOKEN/,
  rest: /^RESTIC_REST_/,
};

export function hasPasswordInAddress(repository: string): boolean {
  return maskAddresses(repository) !== repository;
}

export function usesAzureIdentity({ azure }: Destination): boolean {
  return azure !== undefined && azure.accountKey === undefined && azure.sasToken === undefined;
}

export function localPathOf(repository: string): string | undefined {
  return /^(?:local:)?(\/.*)$/s.exec(repository)?.[1];
}

/** The address of a folder at the top of a repository, which restic's own commands on that repository leave alone. */
export function addressInside(repository: string, folder: string): string {
  // These name their bucket, and then after a colon the path.
  if (/^(b2|azure|gs):[^:]*$/.test(repository)) return `${repository}:${folder}`;
  if (repository.endsWith(":")) return repository + folder;
  const inside = `${repository.replace(/\/+$/, "")}/${folder}`;
  return repository.startsWith(BACKENDS.rest) ? `${inside}/` : inside;
}

/** restic 0.14 takes a REST server's credentials only in the address. */
function withRestCredentials({ repository, rest }: OpenableDestination): string {
  if (!rest) return repository;
  const account = `${encodeURIComponent(rest.username)}:${encodeURIComponent(rest.password)}`;
  return repository.replace(/:\/\/([^/@]*@)?/, () => `://${account}@`);
}

/** restic splits this at spaces, and reads it as a CSV field, so `keys` must be a plain path. */
function sshCommand(repository: string, keys: string): string {
  const [, target = "", port = "22"] =
    /^sftp:\/\/([^/]+?)(?::(\d+))?\//.exec(repository) ?? /^sftp:([^:]+):/.exec(repository) ?? [];
  const options = [`UserKnownHostsFile=${keys}/known_hosts`, "GlobalKnownHostsFile=/dev/null"];
  options.push("StrictHostKeyChecking=yes", "BatchMode=yes", "IdentitiesOnly=yes", "ServerAliveInterval=30");
  const words = ["ssh", "-F", "none", "-i", `${keys}/ssh_key`, ...options.flatMap((each) => ["-o", each])];
  return [...words, "-p", port, "-s", "--", target.replace(/[[\]\s"']/g, ""), "sftp"].join(" ");
}

/** What restic needs to reach a destination. Secrets go into its environment, or into files under `keys`. */
export function accessTo(destination: OpenableDestination, keys: string): { env: NodeJS.ProcessEnv; args: string[] } {
  const { repository, password, s3, b2, azure, gcs, sftp, caCert } = destination;
  const file = (name: string, content: string) => {
    writeIfChanged(join(keys, name), `${content.trimEnd()}\n`);
    return join(keys, name);
  };
  const isGiven = (key: string) => key === "always" || destination[key as keyof OpenableDestination] !== undefined;
  const patterns = Object.entries(OVERRIDDEN).filter(([key]) => isGiven(key));
  const inherited = Object.entries(process.env).filter(([name]) => !patterns.some(([, each]) => each.test(name)));
  const env = {
    ...Object.fromEntries(inherited),
    RESTIC_REPOSITORY: withRestCredentials(destination),
    RESTIC_PASSWORD: password,
    TZ: "UTC",
    ...(s3 && { AWS_ACCESS_KEY_ID: s3.accessKeyId, AWS_SECRET_ACCESS_KEY: s3.secretAccessKey }),
    ...(s3?.sessionToken && { AWS_SESSION_TOKEN: s3.sessionToken }),
    ...(s3?.region && { AWS_DEFAULT_REGION: s3.region }),
    ...(b2 && { B2_ACCOUNT_ID: b2.accountId, B2_ACCOUNT_KEY: b2.accountKey }),
    ...(azure && {
      AZURE_ACCOUNT_NAME: azure.accountName,
      AZURE_ACCOUNT_KEY: azure.accountKey,
      AZURE_ACCOUNT_SAS: azure.sasToken,
    }),
    ...(azure?.clientId && { AZURE_CLIENT_ID: azure.clientId }),
    ...(azure?.endpointSuffix && { AZURE_ENDPOINT_SUFFIX: azure.endpointSuffix }),
    ...(gcs && {
      GOOGLE_PROJECT_ID: gcs.projectId,
      GOOGLE_APPLICATION_CREDENTIALS: file("gcs.json", gcs.serviceAccountKey),
    }),
  };
  const args = caCert ? ["--cacert", file("ca.pem", tidyPem(caCert))] : [];
  if (sftp) {
    file("ssh_key", sftp.privateKey);
    file("known_hosts", sftp.knownHosts);
    args.push("--option", `sftp.command=${sshCommand(repository, keys)}`);
  }
  return { env, args };
}
