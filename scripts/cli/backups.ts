import { Argument, type Command, InvalidArgumentError, Option } from "commander";
import { DURATION, DURATION_FIX } from "../../lib/backup/duration.js";
import type { Task } from "../../lib/backup/job.js";
import type { BackupOptions, CheckOptions, FreshnessOptions, SnapshotsOptions } from "../commands/backups.js";
import type { RestoreOptions } from "../commands/restore.js";
import type { ScheduleOptions } from "../commands/schedule.js";
import { command, networkCommand, run, wholeNumber, YES_OPTION } from "./define.js";

const backups = () => import("../commands/backups.js");
const restoring = () => import("../commands/restore.js");
const scheduling = () => import("../commands/schedule.js");

function duration(text: string): string {
  if (DURATION.test(text)) return text;
  throw new InvalidArgumentError(`${DURATION_FIX}.`);
}

function percentage(text: string): number {
  if (/^(100|\d\d?)%?$/.test(text)) return parseInt(text);
  throw new InvalidArgumentError("Use a whole number from 0 to 100.");
}

function jobCommand(parent: Command, name: string, description: string): Command {
  return networkCommand(parent, name, description).option(
    "--job <name>",
    "needed when the network has several ResticBackups",
  );
}

/** They are spelled as restic spells them. */
function withResticOptions(parent: Command): Command {
  return parent
    .option("-r, --repository <address>", "a restic repository, in place of the declared one")
    .addOption(new Option("--repo <address>").hideHelp())
    .on("option:repo", (address: string) => parent.setOptionValue("repository", address))
    .addOption(new Option("--repository-file <path>", "a file that holds its address").conflicts("repository"))
    .option("-p, --password-file <path>", "its password, in place of the declared one or RESTIC_PASSWORD")
    .addOption(new Option("--password-command <command>", "a command that prints it").conflicts("passwordFile"))
    .addOption(new Option("--insecure-no-password").hideHelp())
    .on("option:insecure-no-password", () =>
      parent.error(
        'error: --insecure-no-password is refused, because a backup holds every key of the network. Give the repository a password with "restic key add".',
      ),
    );
}

function addScheduleCommands(program: Command): void {
  const schedule = program.command("schedule").description("what up and the scheduler run for a backup's schedule");
  jobCommand(schedule, "install", "install the timer or crontab entry on this machine")
    .option("--stdin", "read the job and its network from the standard input")
    .action(run(async (options: ScheduleOptions) => (await scheduling()).install(options)));
  jobCommand(schedule, "remove", "remove it").action(
    run(async (options: ScheduleOptions) => (await scheduling()).remove(options)),
  );
  jobCommand(schedule, "run", "run the tasks that are due").action(
    run(async (options: ScheduleOptions) => (await scheduling()).runDue(options)),
  );
  command(schedule, "once", "run one task, as a CronJob does")
    .addArgument(new Argument("<task>").choices(["backup", "prune", "check", "drill"]))
    .requiredOption("--parcel <path>", "the file that holds the job and its network")
    .action(run(async (task: Task, options: { parcel: string }) => (await scheduling()).runOnce(task, options)));
}

export function addBackupCommands(program: Command): void {
  const repositoryCommand = (name: string, description: string) =>
    withResticOptions(jobCommand(program, name, description));

  program.commandsGroup("Backups:");
  repositoryCommand("backup", "back up the whole network at one instant, while it runs")
    .option("--stopped", "stop the network for a cold copy, and start it again")
    .action(run(async (options: BackupOptions) => (await backups()).backup(options)));
  repositoryCommand("snapshots", "list the network's backups, oldest first")
    .option("--all", "those of every network in the repository")
    .action(run(async (options: SnapshotsOptions) => (await backups()).snapshots(options)));
  repositoryCommand("restore [id]", "bring the network back from a backup, the latest by default")
    .option("--party <id>", "only this party, into the live network", wholeNumber)
    .option("--committer <id>", "only this party's committer, into the live network", wholeNumber)
    .option("--dry-run", "verify the backup and say what would be lost, but change nothing")
    .option("--no-schedule", "do not install the backup's schedule on this machine")
    .option(...YES_OPTION)
    .action(run(async (id: string | undefined, options: RestoreOptions) => (await restoring()).restore(id, options)));
  repositoryCommand("drill [id]", "prove a backup by restoring it into an isolated copy").action(
    run(async (id: string | undefined, options: BackupOptions) => (await restoring()).drill(id, options)),
  );
  repositoryCommand("freshness", "check the age of the newest backup; exit 2 if it is too old or there is none")
    .option("--max-age <duration>", "such as 90m or 2d", duration, "26h")
    .option("--prometheus", "print gauges in Prometheus's text format")
    .action(run(async (options: FreshnessOptions) => (await backups()).freshness(options)));
  repositoryCommand("prune", "free the space of backups that retention has dropped").action(
    run(async (options: BackupOptions) => (await backups()).prune(options)),
  );
  repositoryCommand("check", "run restic check on the repositories")
    .option("--read-data <percent>", "how much of the data to download and verify", percentage)
    .action(run(async (options: CheckOptions) => (await backups()).check(options)));
  addScheduleCommands(program);
}
