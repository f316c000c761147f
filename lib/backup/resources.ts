import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { resolve, sep } from "node:path";
import type { Refusable, ResourceSteps } from "../deploy/resource.js";
import type { Place } from "../model/manifest.js";
import { homeFolder, networksFolder } from "../os/folders.js";
import { installPrograms } from "../os/programs/install.js";
import { isKnown } from "../os/pulumi-internals.js";
import { digestOf } from "../util/digest.js";
import { expected, FabricXError, InputError } from "../util/errors.js";
import type { BackupSpec } from "./args.js";
import * as jobs from "./job.js";
import { localPathOf } from "./repository/address.js";
import { passwordFromEnvironment, readPasswordFile } from "./repository/password-sources.js";
import { openWith } from "./repository/passwords.js";
import { Repository } from "./repository/restic.js";
import { currentStateFolder } from "./state-file.js";

export interface Inputs extends Refusable {
  readonly place: Place;
  readonly name: string;
  readonly stack: Pick<jobs.StackReference, "project" | "stack">;
  readonly spec: BackupSpec<string>;
}

export interface Outputs extends Pick<Inputs, "place" | "name"> {
  /** Secret, since it is made from secrets. */
  readonly digest: string;
  /** The main repository's. */
  readonly password: string;
  readonly generation: number;
  /** Secret. By repository. */
  readonly passwords: Readonly<Record<string, string>>;
  /** The ids of keys that earlier passwords open, by repository. */
  readonly retired: Readonly<Record<string, readonly string[]>>;
}

const digestOfInputs = ({ place, name, stack, spec }: Inputs) => digestOf([place.owner, name, stack, spec]);

export function addressOf({ place, name }: Pick<Inputs, "place" | "name">): jobs.JobAddress {
  return { home: place.home ?? homeFolder(), network: place.network, name };
}

export function jobOf(inputs: Inputs, password: string): jobs.PlacedJob {
  const { spec, stack } = inputs;
  const defaultPassword = spec.password === undefined ? password : undefined;
  const pulumi = { ...stack, stateFolder: currentStateFolder() };
  return { format: jobs.JOB_FORMAT, ...addressOf(inputs), spec, defaultPassword, pulumi };
}

/** The file of an earlier job of this name comes before a new password, so that its repository can be adopted. */
function passwordFor(inputs: Inputs, olds?: Outputs): { password: string; isGenerated?: boolean } {
  const file = jobs.passwordPath(addressOf(inputs));
  if (olds && inputs.spec.password === undefined && olds.generation !== (inputs.spec.passwordGeneration ?? 1)) {
    // A run that died may have made it already, and given it to a repository.
    const saved = existsSync(file) ? readPasswordFile(file) : olds.password;
    return { password: saved === olds.password ? randomBytes(32).toString("base64url") : saved, isGenerated: true };
  }
  const known =
    inputs.spec.password ??
    olds?.password ??
    passwordFromEnvironment() ??
    (existsSync(file) ? readPasswordFile(file) : undefined);
  return known === undefined
    ? { password: randomBytes(32).toString("base64url"), isGenerated: true }
    : { password: known };
}

async function apply(inputs: Inputs, olds?: Outputs): Promise<Outputs> {
  const { place, name, spec } = inputs;
  const { password, isGenerated } = passwordFor(inputs, olds);
  const job = jobOf(inputs, password);
  await installPrograms(["restic"], console.error);
  // On disk before any repository has it, so that a kill cannot lose it.
  if (isGenerated) jobs.writePassword(job, password);
  const passwords: Record<string, string> = {};
  const retired: Record<string, readonly string[]> = {};
  for (const destination of jobs.destinationsOf({ spec: { ...spec, password } })) {
    const { repository: address } = destination;
    const keyId = await openWith(destination, olds?.passwords[address]);
    passwords[address] = destination.password;
    retired[address] = [...new Set([...(olds?.retired[address] ?? []), ...(keyId ? [keyId] : [])])];
  }
  jobs.writeJob(job);
  if (olds?.password !== password) {
    const where = spec.password === undefined ? `is in ${jobs.passwordPath(job)}` : "is the one that you gave";
    console.error(
      `The password of backup ${name} ${where}. Keep a copy elsewhere: without it nothing can be restored.`,
    );
  }
  return {
    place,
    name,
    digest: digestOfInputs(inputs),
    password,
    passwords,
    retired,
    generation: spec.passwordGeneration ?? 1,
  };
}

/** The repositories of a backup job, and the file from which the commands read it. No step deletes a backup. */
export const repository: ResourceSteps<Inputs, Outputs> = {
  subject: ({ place, name }) => [place.network, name],
  async check(olds, { place, name, spec }) {
    if (olds && olds.name !== name) {
      throw new FabricXError(
        `Backup "${olds.name}" cannot become "${name}": its schedule and its files carry the name. ` +
          `To rename only the component, give it the argument name: "${olds.name}".`,
      );
    }
    // In a preview it may be unknown as a whole, and is then a placeholder.
    if (typeof spec === "string") return;
    const problems = isKnown(spec) ? (await import("./schema.js")).urlProblems(spec) : [];
    if (problems.length > 0) throw new InputError(`ResticBackup "${name}"`, problems);
    const home = (isKnown(place) && place.home) || homeFolder();
    const doomed = [
      networksFolder(home),
      resolve(home, "stacks"),
      resolve(home, "backups", place.network ?? "", "jobs"),
    ];
    for (const path of [spec, ...(spec.copies ?? [])].flatMap((each) => localPathOf(each.repository) ?? [])) {
      const within = doomed.find((folder) => (resolve(path) + sep).startsWith(folder + sep));
      if (within)
        throw new FabricXError(`repository: ${path} is in ${within}, where "destroy" deletes. Put it elsewhere.`);
    }
  },
  diff(olds, news) {
    if (olds.digest !== digestOfInputs(news)) return "update";
    // The file is a copy of the state, so a machine that lacks it has no change to make.
    jobs.writeJob(jobOf(news, olds.password));
    return "same";
  },
  create: (news) => apply(news),
  async update(olds, news) {
    const outputs = await apply(news, olds);
    if (olds.place.network !== news.place.network) jobs.retireJob(addressOf(olds));
    return outputs;
  },
  delete: (olds) => jobs.retireJob(addressOf(olds)),
};

export interface RetiredInputs extends Pick<Outputs, "place" | "name" | "retired"> {
  /** Secret. */
  readonly password: string;
}

/** Takes earlier passwords off the repositories. It comes after the schedule, which uses one until it is updated. */
export const retiredKeys: ResourceSteps<RetiredInputs, { digest: string }> = {
  diff: (olds, news) => (olds.digest === digestOf(news.retired) ? "same" : "update"),
  async create(news) {
    const { spec } = expected(jobs.readJob(addressOf(news)), `the job of backup ${news.name}`);
    for (const destination of jobs.destinationsOf({ spec: { ...spec, password: news.password } })) {
      for (const id of news.retired[destination.repository] ?? []) await new Repository(destination).removeKey(id);
    }
    return { digest: digestOf(news.retired) };
  },
};
