import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { resolve, sep } from "node:path";
import type { BackupSpec } from "../../lib/backup/args.js";
import * as jobs from "../../lib/backup/job.js";
import { currentStateFolder } from "../../lib/backup/pulumi-state.js";
import { localPathOf } from "../../lib/backup/repository/address.js";
import { Repository } from "../../lib/backup/repository/restic.js";
import { FabricXError, InputError } from "../../lib/errors.js";
import type { Place } from "../../lib/manifest/types.js";
import { digestOf } from "../../lib/system/digest.js";
import { homeFolder, networksFolder } from "../../lib/system/folders.js";
import { installPrograms } from "../../lib/tools/install.js";
import { isKnown, type Provider } from "./provider.js";

export interface Inputs {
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
}

const digestOfInputs = ({ place, name, stack, spec }: Inputs) => digestOf([place.owner, name, stack, spec]);

function addressOf({ place, name }: Pick<Inputs, "place" | "name">): jobs.JobAddress {
  return { home: place.home ?? homeFolder(), network: place.network, name };
}

function jobOf(inputs: Inputs, password: string): jobs.PlacedJob {
  const { spec, stack } = inputs;
  const defaultPassword = spec.password === undefined ? password : undefined;
  const pulumi = { ...stack, stateFolder: currentStateFolder() };
  return { format: jobs.JOB_FORMAT, ...addressOf(inputs), spec, defaultPassword, pulumi };
}

/** The file of an earlier job of this name comes before a new password, so that its repository can be adopted. */
function passwordFor(inputs: Inputs, olds?: Outputs): { password: string; isGenerated?: boolean } {
  const file = jobs.passwordPath(addressOf(inputs));
  const known =
    inputs.spec.password ??
    olds?.password ??
    jobs.passwordFromEnvironment() ??
    (existsSync(file) ? jobs.readPasswordFile(file) : undefined);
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
  for (const destination of jobs.destinationsOf({ spec: { ...spec, password } }))
    await new Repository(destination).ensure();
  jobs.writeJob(job);
  if (!olds) {
    const where = spec.password === undefined ? `is in ${jobs.passwordPath(job)}` : "is the one that you gave";
    console.error(
      `The password of backup ${name} ${where}. Keep a copy elsewhere: without it nothing can be restored.`,
    );
  }
  return { place, name, digest: digestOfInputs(inputs), password };
}

/** The repositories of a backup job, and the file from which the commands read it. No step deletes a backup. */
export const repository: Provider<Inputs, Outputs> = {
  async check(_olds, { place, name, spec }) {
    const problems = isKnown(spec) ? (await import("../../lib/backup/schema.js")).urlProblems(spec) : [];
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
