import * as pulumi from "@pulumi/pulumi";
import type { BackupSpec } from "../../lib/backup/args.js";
import { backupProblemsInCi } from "../../lib/backup/ci.js";
import { consortiumBackupProblems } from "../../lib/backup/consortium.js";
import { BACKUP_INPUTS } from "../../lib/backup/inputs.js";
import { cronJobProblems, usesCronJobs } from "../../lib/backup/schedule/cron-jobs.js";
import { schedulesOf } from "../../lib/backup/schedule/times.js";
import { backupSchema, checkBackup, withoutSecrets } from "../../lib/backup/schema.js";
import { mapSecrets } from "../../lib/backup/secrets.js";
import { InputError, type Problem } from "../../lib/util/errors.js";
import { quote } from "../../lib/util/text.js";
import { deferArguments } from "../arguments.js";
import { type Deferred, withhold } from "../deferred.js";
import { together } from "../dependencies.js";
import type { WithInputs } from "../inputs.js";
import { FabricXNetwork } from "../network/index.js";
import { declareResource, resolved, type Wrapped } from "../resource.js";
import { CronJobs } from "../runtimes/kubernetes/backup-jobs.js";
import { declareSchedule, loadCommand, needsCommand } from "./schedule.js";

export interface ResticBackupArgs extends BackupSpec {
  /** What to back up. Every node, database and key of it is included. */
  readonly network: FabricXNetwork;
  /**
   * The backup's name, which its schedule and its files carry. It cannot change.
   * @default the component's name
   */
  readonly name?: string;
}

/** `ResticBackupArgs` in which all may be outputs but `network`, `name`, `continuous` and `scheduler`. */
export type ResticBackupInputs = WithInputs<ResticBackupArgs, typeof BACKUP_INPUTS>;

function droppedSchedules(outline: BackupSpec, resolved: BackupSpec): Problem[] {
  const tasks = schedulesOf(resolved).map(([task]) => task);
  return schedulesOf(outline)
    .filter(([task]) => !tasks.includes(task))
    .map(([task]) => ({
      path: `${task}Schedule`,
      message: "an output cannot switch it off",
      fix: "Give a plain false",
    }));
}

function checkedSpec(resourceName: string, args: ResticBackupInputs | undefined): Deferred<BackupSpec> {
  const subject = `ResticBackup ${quote(resourceName)}`;
  const { network, name = resourceName, ...rest } = args ?? {};
  const make = (plain: unknown, counts: (problem: Problem) => boolean) => {
    const { value, problems: found } = checkBackup(name, plain);
    const problems = value ? found.filter(counts) : found;
    if (!(network instanceof FabricXNetwork)) {
      problems.unshift({ path: "network", message: "it is not a FabricXNetwork", fix: "Pass the component itself" });
    } else if (value) {
      const { plan } = network.deployed;
      problems.push(
        ...cronJobProblems(name, value, plan),
        ...backupProblemsInCi(value, plan),
        ...consortiumBackupProblems(value, plan),
      );
    }
    if (!value || problems.length > 0) throw new InputError(subject, problems);
    if (needsCommand(value) && !usesCronJobs(value, network!.deployed.plan)) loadCommand();
    return value;
  };
  return deferArguments(rest, {
    subject,
    schema: backupSchema,
    inputs: BACKUP_INPUTS,
    make,
    mismatches: droppedSchedules,
    reword: withoutSecrets,
  });
}

function withSecretsMarked(spec: Deferred<BackupSpec>): Wrapped<BackupSpec<string>> {
  const mark = (text: unknown) => pulumi.secret(text as pulumi.Input<string>);
  return spec.value((known) => mapSecrets(known, mark)) as Wrapped<BackupSpec<string>>;
}

/**
 * Backups of one network in restic repositories, for `fabricx backup`, `restore` and `drill`.
 * Deleting it removes the schedule and the shipper, and never a backup.
 *
 * @example
 * new ResticBackup("nightly", { network, repository: "s3:s3.example.com/ledger", schedule: "0 3 * * *", keep: { daily: 7 } });
 */
export class ResticBackup extends pulumi.ComponentResource {
  /** The main repository's address, when it was given as text. */
  readonly repository: string;
  /** The same, however it was given. */
  readonly repositoryOutput: pulumi.Output<string>;
  /** Secret. The main repository's password. With the address, it is all that a restore needs. */
  readonly password: pulumi.Output<string>;
  /** The @pulumi/command resource that installs the schedule, or its first CronJob, when there is one. */
  readonly schedule?: pulumi.CustomResource;

  constructor(
    resourceName: string,
    args: ResticBackupArgs | ResticBackupInputs,
    opts?: pulumi.ComponentResourceOptions,
  ) {
    const checked = checkedSpec(resourceName, args);
    super("fabric-x:index:ResticBackup", resourceName, {}, opts);

    const { network, name = resourceName } = args;
    const { place, ready } = network.deployed;
    const given = checked.outline;
    const { accepted, refusal } = checked.forFirstResource();
    const stack = { project: pulumi.getProject(), stack: pulumi.getStack() };
    const repository = declareResource(
      "Repository",
      `${name}-repository`,
      { place, name, stack, spec: withSecretsMarked(accepted), refusal },
      ["password", "retired"],
      {
        parent: this,
        dependsOn: together([ready], checked.sources),
        additionalSecretOutputs: ["password", "passwords", "digest"],
      },
    );

    const address = checked.only("repository");
    this.repository = given.repository;
    this.repositoryOutput = address.output((known) => known.repository);
    if (!address.isPlain) withhold(this, "repository", "repositoryOutput");
    this.password = pulumi.secret(repository.password);
    const job = { name, given: checked, stack, spec: resolved(withSecretsMarked(checked)), password: this.password };
    const options = { parent: this, dependsOn: [repository] };
    let shipper: pulumi.CustomResource | undefined;
    if (usesCronJobs(given, network.deployed.plan)) {
      const pods = new CronJobs(network, job, options);
      this.schedule = pods.all[0];
      shipper = pods.shipper;
    } else {
      if (needsCommand(given)) this.schedule = declareSchedule(network, job, options);
      if (given.continuous && !given.ssh)
        shipper = declareResource("Shipper", `${name}-shipper`, { place, name }, [], options);
    }
    const retiring = { place, name, retired: repository.retired, password: this.password };
    declareResource("RetiredKeys", `${name}-retired-keys`, retiring, [], {
      parent: this,
      dependsOn: [this.schedule, shipper].flatMap((each) => each ?? []),
    });
    this.registerOutputs({ repository: this.repositoryOutput });
  }
}
