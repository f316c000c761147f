import type * as Command from "@pulumi/command";
import * as pulumi from "@pulumi/pulumi";
import type { BackupSpec, ScheduleHost } from "../../lib/backup/args.js";
import { runsUnattended, schedulesOf } from "../../lib/backup/schedule/times.js";
import { shellWord } from "../../lib/util/quoting.js";
import type { Deferred } from "../deferred.js";
import type { FabricXNetwork } from "../network/index.js";
import { secret } from "../resource.js";
import { loadOptional } from "../runtimes/optional-package.js";
import { bundleJob, type ScheduledJob } from "./bundle.js";

/** Found when the command runs, as providers are, so that the state names no path of this machine. */
const LOCAL_FABRICX = `node "$(node -p 'path.dirname(require.resolve("pulumi-fabric-x/package.json"))')/bin/fabricx.js"`;

export const loadCommand = () =>
  loadOptional<typeof Command>("@pulumi/command", "A schedule", "leave the schedule out");

/** On another machine, the command that installs the schedule also starts the shipper. */
export const needsCommand = (spec: BackupSpec) => (spec.ssh ? runsUnattended(spec) : schedulesOf(spec).length > 0);

function declareRemote(
  network: FabricXNetwork,
  job: ScheduledJob,
  ssh: Deferred<ScheduleHost>,
  target: string,
  options: pulumi.CustomResourceOptions,
) {
  const { host, port, user, hostKey } = ssh.fields(({ host, port, user, hostKey }) => ({ host, port, user, hostKey }));
  const home = network.deployed.place.apply((place) => ssh.output((known) => known.home ?? place.home ?? ""));
  const fabricx = ssh.output((known) => known.fabricx ?? "fabricx");
  const run = (words: string) =>
    pulumi
      .all([home, fabricx])
      .apply(
        ([folder, program]) =>
          `${folder && `FABRICX_HOME=${shellWord(folder)} `}${shellWord(program)} schedule ${words} ${target}`,
      );
  const privateKey = ssh.value((known) => known.privateKey && secret(known.privateKey));
  return new (loadCommand().remote.Command)(
    `${job.name}-schedule`,
    {
      connection: { host, port, user, hostKey, privateKey } as Command.types.input.remote.ConnectionArgs,
      create: run("install --stdin"),
      update: run("install --stdin"),
      delete: run("remove"),
      stdin: bundleJob(network, job).apply((bundle) => JSON.stringify(bundle)),
      addPreviousOutputInEnv: false,
      triggers: [network.name, host, user, home],
    },
    options,
  );
}

/** A command whose create installs the job's timer or crontab entry, and whose delete removes it. */
export function declareSchedule(
  network: FabricXNetwork,
  job: ScheduledJob,
  given: pulumi.CustomResourceOptions,
): pulumi.CustomResource {
  const target = `--network ${shellWord(network.name)} --job ${shellWord(job.name)}`;
  const options = { ...given, deleteBeforeReplace: true };
  if (job.given.outline.ssh) {
    const ssh = job.given.only("ssh").map((known) => known.ssh!);
    return declareRemote(network, job, ssh, target, options);
  }
  const install = `${LOCAL_FABRICX} schedule install ${target}`;
  // The command reads the job's file. This is here so that a change shows in the preview, and runs it again.
  const FABRICX_SCHEDULE = job.given.value((known) =>
    JSON.stringify({ ...Object.fromEntries(schedulesOf(known)), timeZone: known.timeZone, scheduler: known.scheduler }),
  );
  return new (loadCommand().local.Command)(
    `${job.name}-schedule`,
    {
      create: install,
      update: install,
      delete: `${LOCAL_FABRICX} schedule remove ${target}`,
      environment: network.deployed.place.apply(({ home }) => ({
        FABRICX_SCHEDULE,
        ...(home && { FABRICX_HOME: home }),
      })),
      addPreviousOutputInEnv: false,
      triggers: [network.name],
    },
    options,
  );
}
