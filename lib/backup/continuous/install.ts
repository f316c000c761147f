import { startOneNode } from "../../lifecycle/control.js";
import { shipperOf, shippersIn } from "../../manifest/shippers.js";
import { loadNetwork, readManifest } from "../../manifest/store.js";
import type { Manifest } from "../../model/manifest.js";
import * as boot from "../../os/boot.js";
import { networkFolder } from "../../os/folders.js";
import { capabilitiesOf, driverOf, installNode, isRunning } from "../../runtimes/nodes.js";
import type { Progress } from "../../util/progress.js";
import { pollUntil } from "../../util/wait.js";
import { type JobAddress, listJobs } from "../job.js";
import { readShippingReport, summaryOf } from "./report.js";
import { recordsStamp } from "./shipper/records.js";

const SETTLE_TIMEOUT_MS = 60_000;

const nodeOf = ({ home, network, name }: JobAddress) => shipperOf(networkFolder(network, home), name);

/** Containers and pods come back by themselves after a reboot. Process nodes do only when asked to, and their shipper with them. */
const outlivesReboots = ({ nodes }: Manifest) => !nodes.some((node) => capabilitiesOf(node).isLocal);

export async function shipperState(job: JobAddress): Promise<"running" | "wanting" | "absent"> {
  const folder = networkFolder(job.network, job.home);
  const state = await driverOf(nodeOf(job)).state();
  if (state === "missing") return "absent";
  const manifest = readManifest(folder);
  const lacksBootEntry = manifest && outlivesReboots(manifest) && boot.canBoot() && !boot.hasBootEntry(folder);
  return state === "running" && !lacksBootEntry ? "running" : "wanting";
}

/** Runs the job's shipper on this machine. One that runs already is left alone: it follows the job's file. */
export async function startShipper(job: JobAddress, warn: Progress): Promise<void> {
  const network = loadNetwork(networkFolder(job.network, job.home));
  const { manifest, folder } = network;
  const node = nodeOf(job);
  if (!(await isRunning(node))) {
    const args = ["ship", "--network", job.network, "--job", job.name];
    const command = { program: "fabricx", args, env: {}, stopSignal: "SIGTERM" } as const;
    await installNode(
      node,
      { network: manifest.name, genesisHash: manifest.genesisHash },
      { command, files: { job: Buffer.from(job.name) } },
    );
  }
  await startOneNode(network, node);
  if (!outlivesReboots(manifest)) return;
  if (boot.canBoot()) await boot.installBootEntry(folder);
  else warn(`This machine has neither systemd nor cron. After a reboot, run "fabricx resume" to start ${node.name}.`);
}

/** It sends what it has before it ends. */
export async function removeShipper(job: JobAddress): Promise<void> {
  const folder = networkFolder(job.network, job.home);
  if ((await shipperState(job)) === "absent") return;
  await driverOf(nodeOf(job)).remove();
  const manifest = readManifest(folder);
  if (shippersIn(folder).length === 0 && (!manifest || outlivesReboots(manifest))) await boot.removeBootEntry(folder);
}

/** Waits until this machine's shippers have stored what `up` or a restore has made, so that a loss now would cost only seconds. */
export async function waitForShippers(home: string, network: string, progress: Progress): Promise<void> {
  for (const job of listJobs(home, network).filter(({ spec }) => spec.continuous)) {
    if (!(await isRunning(nodeOf(job)))) continue;
    progress(`Waiting until backup ${job.name} can restore the network as it is now`);
    const isSettled = () => {
      const { repositories, isBackingUp } = readShippingReport(job);
      const stamp = recordsStamp(job);
      const isLevel = repositories.every((each) => each.stamp === stamp && each.window && each.gaps.length === 0);
      return repositories.length > 0 && isLevel && !isBackingUp;
    };
    if (await pollUntil(isSettled, SETTLE_TIMEOUT_MS, 100)) continue;
    const { error, gaps } = summaryOf(readShippingReport(job), new Date());
    const why = error?.split("\n")[0] ?? (gaps[0] ? `So far ${gaps[0].reason}.` : "It goes on in the background.");
    progress(`warning: backup ${job.name} is not there yet. ${why} See "fabricx freshness".`);
  }
}
