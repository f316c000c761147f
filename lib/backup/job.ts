import { join } from "node:path";
import { removeTree } from "../os/file-trees.js";
import { listIfPresent, readIfPresent, readVersioned, toJson, writeIfChanged } from "../os/files.js";
import { backupsFolder } from "../os/folders.js";
import { FabricXError } from "../util/errors.js";
import type { BackupSpec, Destination } from "./args.js";
import { passwordFromEnvironment } from "./repository/password-sources.js";

export const JOB_FORMAT = 1;

export type Task = "backup" | "prune" | "check" | "drill";

/** The Pulumi stack that manages a network. */
export interface StackReference {
  readonly project: string;
  readonly stack: string;
  /** The folder of a `file://` back end. Any other keeps the state by itself. */
  readonly stateFolder?: string;
}

/** A `ResticBackup`, as `up` leaves it for the commands. */
export interface Job {
  readonly format: number;
  readonly network: string;
  readonly name: string;
  readonly spec: BackupSpec<string>;
  /** Generated, or found in the environment of `up`, when the arguments give no password. */
  readonly defaultPassword?: string;
  readonly pulumi?: StackReference;
}

/** A job, and the FABRICX_HOME that it is in. */
export interface PlacedJob extends Job {
  readonly home: string;
}

export type JobAddress = Pick<PlacedJob, "home" | "network" | "name">;
export type OpenableDestination = Destination<string> & { readonly password: string };

export function jobFolder({ home, network, name }: JobAddress): string {
  return join(backupsFolder(network, home), "jobs", name);
}

export const jobPath = (job: JobAddress) => join(jobFolder(job), "job.json");

export function passwordPath(job: JobAddress): string {
  return join(jobFolder(job), "password");
}

/** An earlier password is kept under another name, since it may be the only key to earlier backups. */
export function writePassword(job: JobAddress, password: string): void {
  const path = passwordPath(job);
  const content = `${password}\n`;
  const earlier = readIfPresent(path)?.toString();
  if (earlier !== undefined && earlier !== content) writeIfChanged(`${path}.${Date.now()}`, earlier);
  writeIfChanged(path, content);
}

export function writeJob({ home, ...job }: PlacedJob): void {
  writeIfChanged(jobPath({ home, ...job }), toJson(job));
  if (job.defaultPassword) writePassword({ home, ...job }, job.defaultPassword);
}

/** Removes all of a job but its password files, without which its backups could not be read. */
export function retireJob(job: JobAddress): void {
  const paths = listIfPresent(jobFolder(job)).map((name) => join(jobFolder(job), name));
  for (const path of paths) if (!path.startsWith(passwordPath(job))) removeTree(path);
}

export function readJob(address: JobAddress): PlacedJob | undefined {
  const job = readVersioned<Job>(jobPath(address), JOB_FORMAT);
  return job && { ...job, home: address.home };
}

/** The jobs of one network, or of all. */
export function listJobs(home: string, only?: string): PlacedJob[] {
  return listIfPresent(join(home, "backups"))
    .filter((network) => only === undefined || network === only)
    .flatMap((network) =>
      listIfPresent(join(backupsFolder(network, home), "jobs")).flatMap(
        (name) => readJob({ home, network, name }) ?? [],
      ),
    );
}

/** The job's repositories, the main one first. */
export function destinationsOf({
  spec,
  defaultPassword,
}: Pick<Job, "spec" | "defaultPassword">): [OpenableDestination, ...OpenableDestination[]] {
  // A repository may have been given a generated password in spite of the command. What `up` saved opens it either way.
  const saved = process.env.RESTIC_PASSWORD_COMMAND ? defaultPassword : undefined;
  const shared = spec.password ?? saved ?? passwordFromEnvironment() ?? defaultPassword;
  if (shared === undefined) {
    throw new FabricXError(
      "The repository's password is not known here. Set RESTIC_PASSWORD, or use --password-file or --password-command.",
    );
  }
  const copies = (spec.copies ?? []).map((copy) => ({ ...copy, password: copy.password ?? shared }));
  return [{ ...spec, password: shared }, ...copies];
}
