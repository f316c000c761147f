import { Argument, type Command, InvalidArgumentError, Option } from "commander";
import { MAX_SHIPPING_LAG_SECONDS } from "../../lib/args/defaults.js";
import { DURATION, DURATION_FIX } from "../../lib/backup/duration.js";
import type { Task } from "../../lib/backup/job.js";
import type { BackupOptions, CheckOptions, SnapshotsOptions } from "../commands/backups.js";
import type { FreshnessOptions } from "../commands/freshness.js";
import type { RestoreOptions } from "../commands/restore.js";
import type { ScheduleOptions, ShipOptions } from "../commands/schedule.js";
import { command, networkCommand, run, wholeNumber, YES_OPTION } from "./define.js";

const backups = () => import("../commands/backups.js");
const restoring = () => import("../commands/restore.js");
const scheduling = () => import("../commands/schedule.js");

function duration(text: string): string {
  if (DURATION.test(text)) return text;
  throw new InvalidArgumentError(`${DURATION_FIX}.`);
}

/** Without a zone, the same words would mean another instant on each machine. */
function instant(text: string): Date {
  const [, day] = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/.exec(text) ?? [];
  const time = new Date(text);
  // JavaScript takes the 31st of April for the 1st of May.
  if (day && !isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw new InvalidArgumentError(
    "Use a date and a time with its zone, such as 2027-01-31T14:05:00Z or 2027-01-31T15:05+01:00.",
  );
}

function nonEmpty(text: string): string {
  if (text !== "") return text;
  throw new InvalidArgumentError("Give the transaction's id.");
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
  repositoryCommand("restore [id]", "bring the network back, to the newest point or backup by default")
    .option("--to-time <time>", "to the last point not after this, such as 2027-01-31T14:05:00Z", instant)
    .option("--to-block <number>", "to the last point not after this block", wholeNumber)
    .option("--before-tx <id>", "to the last point before this transaction", nonEmpty)
    .option("--history <id>", "within a history that an earlier restore left behind")
    .option("--party <id>", "only this party, into the live network", wholeNumber)
    .option("--committer <id>", "only this party's committer, into the live network", wholeNumber)
    .option("--dry-run", "verify the backup and say what would be lost, but change nothing")
    .option("--no-schedule", "do not install the backup's schedule or shipper on this machine")
    .option(...YES_OPTION)
    .action(run(async (id: string | undefined, options: RestoreOptions) => (await restoring()).restore(id, options)));
  repositoryCommand("drill [id]", "prove a backup, or the newest point, in an isolated copy").action(
    run(async (id: string | undefined, options: BackupOptions) => (await restoring()).drill(id, options)),
  );
  repositoryCommand("freshness", "show what can be restored; exit 2 if it is too old, has a gap, or there is nothing")
    .option("--max-age <duration>", "such as 90m or 2d", duration, "26h")
    .option("--max-lag <duration>", "of a continuous backup", duration, `${MAX_SHIPPING_LAG_SECONDS}s`)
    .option("--prometheus", "print gauges in Prometheus's text format")
    .action(run(async (options: FreshnessOptions) => (await import("../commands/freshness.js")).freshness(options)));
  repositoryCommand("prune", "free the space of backups that retention has dropped").action(
    run(async (options: BackupOptions) => (await backups()).prune(options)),
  );
  repositoryCommand("check", "run restic check on the repositories")
    .option("--read-data <percent>", "how much of the data to download and verify", percentage)
    .action(run(async (options: CheckOptions) => (await backups()).check(options)));
  addScheduleCommands(program);
  jobCommand(program, "ship", "what up starts for a continuous backup: store new blocks until it is stopped")
    .option("--parcel <path>", "in a pod, the file that holds the job and its network")
    .action(run(async (options: ShipOptions) => (await scheduling()).ship(options)));
}
