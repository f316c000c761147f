import type { Network } from "../../model/network.js";
import { messageOf } from "../../util/errors.js";
import { startShipper } from "../continuous/install.js";
import { listJobs } from "../job.js";
import type { Run } from "../run/task.js";
import { installSchedule, lacksSchedule } from "../schedule/install.js";
import { runsInCluster } from "../schedule/times.js";

/** Installs the schedules and starts the shippers that belong on this machine. */
export async function resumeBackups(
  network: Network,
  { home, deployed, run }: { home: string; deployed?: Network; run: Run },
) {
  const locations = network.nodes.map(({ location }) => location);
  const warnOf = (what: string) => (error: unknown) => run.warn(`${what} ${messageOf(error)}`);
  for (const job of listJobs(home, network.manifest.name)) {
    const { continuous, ssh } = job.spec;
    if (!runsInCluster(job.spec, locations)) {
      if (lacksSchedule(job)) await installSchedule(job).catch(warnOf("Backups are not scheduled here."));
      if (continuous && !ssh)
        await startShipper(job, (text) => run.warn(text)).catch(warnOf("New blocks are not shipped."));
    } else if (!deployed && continuous) {
      run.warn(
        `New blocks are not shipped until "up --refresh" has made the shipper of backup ${job.name} again, if it was lost.`,
      );
    } else if (!deployed && lacksSchedule(job)) {
      run.warn(`Backup ${job.name} is scheduled again by the next "up --refresh", if its CronJobs were lost.`);
    }
  }
}
