import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { loadNetwork } from "../../../manifest/store.js";
import { removeTree } from "../../../os/file-trees.js";
import { listIfPresent } from "../../../os/files.js";
import { networkFolder } from "../../../os/folders.js";
import { withLock } from "../../../os/lock.js";
import { runtimeFor } from "../../../runtimes/registry.js";
import { digestOf } from "../../../util/digest.js";
import { FabricXError } from "../../../util/errors.js";
import type { Progress } from "../../../util/progress.js";
import { destinationsOf, type JobAddress, jobFolder, type PlacedJob, readJob } from "../../job.js";
import { mask } from "../../secrets.js";
import { REPORT_FORMAT, type ShippingReport, writeShippingReport } from "../report.js";
import { BaseBackups } from "./base-backups.js";
import { type Pace, pause, Problems, USUAL_PACE } from "./context.js";
import { Shipment } from "./shipment.js";

const LOOK_MS = 500;
/** A report that says nothing new is still written this often, to show that the shipper lives. */
const REPORT_MS = 10_000;

export interface ShipperOptions {
  readonly signal: AbortSignal;
  readonly say: Progress;
  readonly pace?: Pace;
  /** In a pod: brings the job and its network up to date from what the cluster has mounted. */
  readonly refresh?: () => void;
}

/** The lag changes all the time, and is not worth a write of its own. */
const gistOf = ({ repositories, isBackingUp }: ShippingReport) =>
  digestOf([
    isBackingUp,
    repositories.map(({ window, gaps, error, stamp }) => [window?.from, gaps.length, error, stamp]),
  ]);

/** Until the signal, or until `up` has changed the job. */
async function shipJob(job: PlacedJob, { signal, pace = USUAL_PACE, refresh, ...options }: ShipperOptions) {
  const masked = (text: string) => mask(text, job.spec, { password: job.defaultPassword });
  const say = (text: string) => options.say(masked(text));
  const { manifest, nodes } = loadNetwork(networkFolder(job.network, job.home), { evenIfRestoring: true });
  const owner = { network: job.network, genesisHash: manifest.genesisHash, job: job.name };
  const outdated = new AbortController();
  const ending = AbortSignal.any([signal, outdated.signal]);
  setMaxListeners(0, ending);
  const bases = new BaseBackups(job, say, ending);
  const shipments = destinationsOf(job).map((each) => new Shipment(each, { job, owner, pace, bases, say }));
  const spools = join(jobFolder(job), "spools");
  for (const path of listIfPresent(spools).map((name) => join(spools, name))) {
    if (!shipments.some(({ folder }) => folder === path)) removeTree(path);
  }

  const problems = new Problems(say);
  let last = { gist: "", time: 0 };
  const look = async () => {
    refresh?.();
    if (digestOf(readJob(job)?.spec ?? job.spec) !== digestOf(job.spec)) outdated.abort();
    if ((readJob(job) ?? job).defaultPassword !== job.defaultPassword) outdated.abort();
    const repositories = shipments
      .map((each) => each.report())
      .map((each) => ({ ...each, error: each.error && masked(each.error) }));
    const report = {
      format: REPORT_FORMAT,
      time: new Date().toISOString(),
      isBackingUp: bases.isRunning,
      repositories,
    };
    if (gistOf(report) === last.gist && performance.now() < last.time + REPORT_MS) return;
    last = { gist: gistOf(report), time: performance.now() };
    writeShippingReport(job, report);
    const { location } = nodes[0]!;
    if (refresh) await runtimeFor(location).shipperReports?.publish(location, JSON.stringify(report));
  };
  const running = Promise.all(shipments.map((each) => each.run(ending)));
  while (!ending.aborted) {
    await problems.attempt("reporting", look, ending);
    await pause(LOOK_MS, ending);
  }
  await Promise.all([running, bases.end()]);
}

/** Ships a job's network until the signal. Every failure is tried again, and shows in its report meanwhile. */
export function runShipper(address: JobAddress, options: ShipperOptions): Promise<void> {
  return withLock(join(jobFolder(address), "shipper-lock"), "shipper", async () => {
    while (!options.signal.aborted) {
      const job = readJob(address);
      if (!job?.spec.continuous) {
        throw new FabricXError(`Backup ${address.name} is not continuous. Set "continuous: true" and run "up".`);
      }
      await shipJob(job, options);
    }
  });
}
