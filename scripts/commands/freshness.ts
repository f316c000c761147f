import { readShipping, type Shipping } from "../../lib/backup/continuous/freshness.js";
import type { Moment } from "../../lib/backup/continuous/history.js";
import { readShippingReport, REPORT_FORMAT, summaryOf } from "../../lib/backup/continuous/report.js";
import { describeSeconds, secondsIn } from "../../lib/backup/duration.js";
import { destinationsOf } from "../../lib/backup/job.js";
import type { Snapshot } from "../../lib/backup/repository/snapshots.js";
import { renderMetrics } from "../../lib/backup/run/metrics.js";
import { readStatus } from "../../lib/backup/run/status.js";
import { type Choice, type ChosenJob, MANUAL_JOB, shippingJobOf, snapshotsFor } from "../../lib/backup/selection.js";
import { plural } from "../../lib/util/text.js";
import { Exit, type Result } from "../output.js";
import { mainRepository, openJob } from "./backups.js";

export interface FreshnessOptions extends Choice {
  readonly maxAge: string;
  readonly maxLag: string;
  readonly prometheus?: boolean;
}

/** More than this in the future, and a backup's time says nothing about its age. */
const CLOCK_SLACK_SECONDS = 300;

/** Of a continuous job, or of a repository that no job declares and that has shipped blocks. */
async function shippingOf(job: ChosenJob, backup: Snapshot | undefined, maxLagSeconds: number) {
  if (!backup || !(job.spec.continuous || job.name === MANUAL_JOB)) return undefined;
  const owner = { ...backup, job: shippingJobOf(job) };
  const shipping = await readShipping(destinationsOf(job)[0], owner, { home: job.home, maxLagSeconds });
  return job.spec.continuous || shipping.height !== undefined ? shipping : undefined;
}

const at = ({ height, time }: Moment) => `block ${height - 1} of ${time.replace(/\.\d+/, "")}`;

function describeShipping(
  { window, gaps, lagSeconds, lagBlocks, leftBehind, error }: Shipping,
  limit: string,
): string[] {
  const lag =
    lagSeconds === undefined
      ? "The lag is not known, since the network cannot be asked from here."
      : `The repository lacks ${plural(lagBlocks ?? 0, "block")}: a lag of ${describeSeconds(lagSeconds)}, and the limit is ${limit}.`;
  return [
    window
      ? `Any point from ${at(window.from)} to ${at(window.to)} can be restored.`
      : "No shipped point can be restored.",
    ...(window ? [lag] : []),
    ...gaps.map(({ from, to, reason }) => `Gap from ${at(from)} ${to ? `to ${at(to)}` : "on"}: ${reason}.`),
    ...leftBehind.map(({ history, to }) => `A restore left behind a history up to ${at(to)}: "--history ${history}".`),
    ...(error ? [error] : []),
  ];
}

export async function freshness(options: FreshnessOptions): Promise<Result> {
  const job = await openJob(options);
  const repository = mainRepository(job);
  const { network = "", snapshots } = await snapshotsFor(job, repository);
  const maxAgeSeconds = secondsIn(options.maxAge);
  const maxLagSeconds = secondsIn(options.maxLag);
  const shipping = await shippingOf(job, snapshots.at(-1), maxLagSeconds);
  const now = new Date();
  const ageOf = ({ time }: { time: string }) => (now.getTime() - Date.parse(time)) / 1000;
  const newest = snapshots.findLast((each) => each.restorable && ageOf(each) > -CLOCK_SLACK_SECONDS);
  const ageSeconds = newest && Math.max(0, ageOf(newest));
  const isLevel =
    !shipping ||
    (shipping.window && shipping.gaps.length === 0 && !shipping.error && (shipping.lagSeconds ?? 0) <= maxLagSeconds);
  const fresh = ageSeconds !== undefined && ageSeconds <= maxAgeSeconds && Boolean(isLevel);
  const json = {
    fresh,
    network,
    count: snapshots.length,
    ageSeconds: ageSeconds ?? null,
    maxAgeSeconds,
    newest: newest ?? null,
    ...(shipping && {
      window: shipping.window ?? null,
      lagSeconds: shipping.lagSeconds ?? null,
      lagBlocks: shipping.lagBlocks ?? null,
      gaps: shipping.gaps,
      leftBehind: shipping.leftBehind,
    }),
  };
  const verdict = newest
    ? `${fresh ? "Fresh" : "Stale"}: backup ${newest.id.slice(0, 8)} is ${describeSeconds(ageOf(newest))} old, and the limit is ${options.maxAge}.`
    : `Stale: there is no backup in ${repository.address}${snapshots.length > 0 ? " but some that do not restore, or are dated in the future" : ""}.`;
  const address = { ...job, network };
  const cause = job.spec.continuous && !fresh ? summaryOf(readShippingReport(address), now).error : undefined;
  const lines = [
    verdict,
    ...(shipping ? describeShipping(shipping, options.maxLag) : []),
    ...(cause ? [`The shipper says: ${cause}`] : []),
  ];
  const gauges = () => {
    const report = shipping && { format: REPORT_FORMAT, repositories: [shipping] };
    return renderMetrics(
      { ...readStatus(address), holdings: { count: snapshots.length, newest }, shipping: report },
      now,
    );
  };
  return { json, text: options.prometheus ? gauges() : lines.join("\n"), exitCode: fresh ? Exit.fine : Exit.pending };
}
