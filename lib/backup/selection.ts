import { resolve } from "node:path";
import { networkName } from "../args/schema.js";
import { listNetworks, readManifest } from "../manifest/store.js";
import { homeFolder, networkFolder } from "../os/folders.js";
import { readSavedText } from "../os/text-files.js";
import { FabricXError, messageOf } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";
import { JOB_FORMAT, listJobs, type PlacedJob } from "./job.js";
import { readPasswordFile, runPasswordCommand } from "./repository/password-sources.js";
import type { Repository } from "./repository/restic.js";
import { listSnapshots, type Snapshot } from "./repository/snapshots.js";

/** The job of a repository that no `ResticBackup` declares. No declared job can have this name. */
export const MANUAL_JOB = "_manual";

/** What the command line says about which backups are meant. */
export interface Choice {
  readonly network?: string;
  readonly job?: string;
  readonly repository?: string;
  readonly repositoryFile?: string;
  readonly passwordFile?: string;
  readonly passwordCommand?: string;
}

/** On an empty machine the network is known only once the repository has been read. */
export type ChosenJob = Omit<PlacedJob, "network"> & { readonly network?: string };

function only<T>(candidates: readonly T[], nameOf: (each: T) => string, what: string, option: string): T | undefined {
  const names = [...new Set(candidates.map(nameOf))];
  if (names.length <= 1) return candidates[0];
  throw new FabricXError(`There are several ${what}: ${names.join(", ")}. Choose one with ${option}.`);
}

export function declaredJob(jobs: readonly PlacedJob[], name: string | undefined): PlacedJob | undefined {
  const named = jobs.filter((job) => name === undefined || job.name === name);
  if (name !== undefined && named.length === 0 && jobs.length > 0) {
    throw new FabricXError(
      `There is no backup job ${quote(name)}. ${suggest(
        name,
        jobs.map((job) => job.name),
      )}.`,
    );
  }
  only(named, (job) => job.network, "networks with backups", "--network");
  return only(named, (job) => job.name, "backup jobs", "--job");
}

export function noJobError(network: string | undefined, home: string): FabricXError {
  const whose = network === undefined ? "" : ` for network ${network}`;
  return new FabricXError(
    `No backup is declared${whose} in ${home}. Pass --repository, or add "fabric-x:backup" to the stack file and run "up".`,
  );
}

function chosenPassword({ passwordFile, passwordCommand }: Choice): string | undefined {
  if (passwordCommand !== undefined) return runPasswordCommand(passwordCommand, "--password-command");
  return passwordFile === undefined ? undefined : readPasswordFile(passwordFile);
}

function readRepositoryFile(path: string): string {
  try {
    const address = readSavedText(path, "repository file").trim();
    if (address === "") throw new Error("it is empty");
    return address;
  } catch (error) {
    throw new FabricXError(`The repository file ${path} cannot be used (${messageOf(error)}). Check the path.`);
  }
}

function repositoryFromEnvironment(): string | undefined {
  const { RESTIC_REPOSITORY, RESTIC_REPOSITORY_FILE } = process.env;
  if (RESTIC_REPOSITORY && RESTIC_REPOSITORY_FILE) {
    throw new FabricXError(
      "RESTIC_REPOSITORY and RESTIC_REPOSITORY_FILE are both set, which restic refuses. Unset one.",
    );
  }
  return RESTIC_REPOSITORY_FILE ? readRepositoryFile(RESTIC_REPOSITORY_FILE) : RESTIC_REPOSITORY;
}

/** restic is run from other folders, where a relative path would mean another place. */
function absoluteAddress(address: string): string {
  if (address.startsWith("local:") && !address.startsWith("local:/")) return resolve(address.slice("local:".length));
  return /^[a-z][a-z0-9]+:/.test(address) ? address : resolve(address);
}

/** The job that is meant. With `repository`, it has that one alone, with the credentials declared for it. */
export function chooseJob(choice: Choice, home = homeFolder()): ChosenJob {
  if (choice.network !== undefined && !networkName.safeParse(choice.network).success) {
    throw new FabricXError(`${quote(choice.network)} cannot be a network's name. Check --network.`);
  }
  const jobs = listJobs(home, choice.network);
  const password = chosenPassword(choice);
  const named = choice.repositoryFile === undefined ? choice.repository : readRepositoryFile(choice.repositoryFile);
  const given = named ?? (jobs.length === 0 ? repositoryFromEnvironment() : undefined);
  if (!given) {
    const job = declaredJob(jobs, choice.job);
    if (job) return { ...job, spec: { ...job.spec, password: password ?? job.spec.password } };
    throw noJobError(choice.network, home);
  }

  const repository = absoluteAddress(given);
  const destinationIn = ({ spec }: PlacedJob) =>
    [spec, ...(spec.copies ?? [])].find((each) => each.repository === repository);
  const job = declaredJob(jobs.filter(destinationIn), choice.job);
  if (job) {
    const { s3, b2, azure, gcs, sftp, rest, caCert, password: own } = destinationIn(job)!;
    const access = {
      repository,
      s3,
      b2,
      azure,
      gcs,
      sftp,
      rest,
      caCert,
      password: password ?? own ?? job.spec.password,
    };
    return { ...job, spec: { ...job.spec, ...access, copies: [] } };
  }
  const deployed = listNetworks(home);
  const network = choice.network ?? (deployed.length === 1 ? deployed[0] : undefined);
  return { format: JOB_FORMAT, home, network, name: MANUAL_JOB, spec: { repository, password } };
}

/** Whose shipped blocks are meant. A job that ships none itself takes those of the last one that did. */
export const shippingJobOf = ({ name, spec }: ChosenJob) => (spec.continuous ? name : undefined);

export interface Listing {
  readonly network?: string;
  /** Oldest first. */
  readonly snapshots: readonly Snapshot[];
  /** Every network's. */
  readonly all: readonly Snapshot[];
}

/** The backups of the chosen network. When it is deployed here, those of an earlier one of its name are left out. */
export async function snapshotsFor(job: ChosenJob, repository: Repository): Promise<Listing> {
  const all = await listSnapshots(repository);
  const network = job.network ?? only(all, (each) => each.network, "networks in the repository", "--network")?.network;
  const genesisHash = network && readManifest(networkFolder(network, job.home))?.genesisHash;
  const snapshots = all.filter(
    (each) => each.network === network && each.genesisHash === (genesisHash ?? each.genesisHash),
  );
  return { network, snapshots, all };
}

/** The backup whose id starts this way, or the latest. */
export async function chooseSnapshot(job: ChosenJob, repository: Repository, id = "latest"): Promise<Snapshot> {
  const where = `Repository ${repository.address}`;
  if (id !== "latest") {
    const found = (await listSnapshots(repository)).filter((each) => id.length >= 4 && each.id.startsWith(id));
    if (found.length === 1) return found[0]!;
    throw new FabricXError(
      `${where} has ${found.length === 0 ? "no backup" : "several backups"} ${quote(id)}. See "fabricx snapshots".`,
    );
  }
  const { network, snapshots, all } = await snapshotsFor(job, repository);
  const latest = snapshots.at(-1);
  if (latest && repository.unreadableSnapshots.length > 0) {
    const readable = latest.id.slice(0, 8);
    throw new FabricXError(
      `${where} is damaged: snapshot ${repository.unreadableSnapshots.join(", ")} cannot be read, and may be the newest. ` +
        `The newest that can is ${readable} of ${latest.time}: give that id, or choose a copy with --repository.`,
    );
  }
  if (latest) return latest;
  const others = [...new Set(all.map((each) => each.network))];
  const advice = others.includes(network!)
    ? "It has some of an earlier network of that name. To restore that one, destroy this one or use another FABRICX_HOME"
    : others.length > 0
      ? `It has some of: ${others.join(", ")}. Choose with --network`
      : 'Run "fabricx backup"';
  throw new FabricXError(`${where} holds no backup${network ? ` of network ${network}` : ""}. ${advice}.`);
}
