import { join } from "node:path";
import { MAX_SHIPPING_LAG_SECONDS } from "../../args/defaults.js";
import { parseVersioned, readIfPresent, toJson, writePrivateFile, writePublicFile } from "../../os/files.js";
import { expose, type Metric, metricsWith, type Sample } from "../../util/exposition.js";
import { describeSeconds } from "../duration.js";
import { type JobAddress, jobFolder, type PlacedJob } from "../job.js";
import type { Gap, Window } from "./history.js";

export const REPORT_FORMAT = 1;
/** A shipper reports at least twice in this time. */
const SILENCE_SECONDS = 30;

export interface RepositoryReport {
  readonly repository: string;
  /** For how long the oldest block that the repository lacks has waited. It is absent where the network cannot be asked. */
  readonly lagSeconds?: number;
  readonly window?: Window;
  readonly gaps: readonly Gap[];
  /** Of the newest whole backup. */
  readonly backupTime?: string;
  readonly error?: string;
  /** Tells which `up` the shipped keys and config are of. */
  readonly stamp?: string;
}

/** What a shipper says of itself. It holds no secret. */
export interface ShippingReport {
  readonly format: number;
  /** It is absent from one that was made from the repository, which says nothing of whether the shipper lives. */
  readonly time?: string;
  readonly isBackingUp?: boolean;
  readonly repositories: readonly RepositoryReport[];
}

/** Of a shipper that is declared, and has never been heard of. */
export const NO_REPORT: ShippingReport = { format: REPORT_FORMAT, time: new Date(0).toISOString(), repositories: [] };

const reportPath = (job: JobAddress) => join(jobFolder(job), "shipping.json");

export function parseShippingReport(text: Buffer | string | undefined): ShippingReport {
  try {
    return parseVersioned<ShippingReport>(Buffer.from(text ?? ""), "The report", REPORT_FORMAT);
  } catch {
    return NO_REPORT;
  }
}

export const readShippingReport = (job: JobAddress) => parseShippingReport(readIfPresent(reportPath(job)));

/** The worst of the repositories. A shipper that has fallen silent lags by as long as it has been. */
export function summaryOf({ time, repositories }: ShippingReport, now: Date) {
  const age = time === undefined ? 0 : (now.getTime() - Date.parse(time)) / 1000;
  const isSilent = age > SILENCE_SECONDS;
  const lags = repositories.flatMap(({ lagSeconds }) => lagSeconds ?? []);
  return {
    isSilent,
    lagSeconds: lags.length === 0 ? undefined : Math.max(...lags) + (isSilent ? age : 0),
    gaps: repositories.flatMap(({ gaps }) => gaps),
    error: repositories.find(({ error }) => error)?.error,
  };
}

/** What is wrong with a shipper, in one sentence. */
export function shippingTrouble(report: ShippingReport, now: Date): string | undefined {
  const { isSilent, lagSeconds = 0, gaps, error } = summaryOf(report, now);
  const cause = error ? ` ${error.split("\n")[0]}` : "";
  if (isSilent) return report === NO_REPORT ? "has never reported." : `has not reported since ${report.time}.`;
  if (lagSeconds > MAX_SHIPPING_LAG_SECONDS) return `is ${describeSeconds(lagSeconds)} behind.${cause}`;
  if (gaps[0]) return `has a gap from block ${gaps[0].from.height}: ${gaps[0].reason}.${cause}`;
  return error && `has a problem.${cause}`;
}

export function shippingMetrics(network: string, job: string, report: ShippingReport, now: Date): Metric[] {
  const gauge = metricsWith("fabricx_backup_", { network, backup: job });
  const { isSilent, lagSeconds, gaps } = summaryOf(report, now);
  const edge = (side: keyof Window): Sample => {
    const time = report.repositories[0]?.window?.[side].time;
    return [time === undefined ? undefined : Date.parse(time) / 1000];
  };
  return [
    gauge("shipper_up", "Whether the shipper has reported lately.", [
      report.time === undefined ? undefined : Number(!isSilent),
    ]),
    gauge("shipper_report_timestamp_seconds", "When it last did.", [Date.parse(report.time ?? "") / 1000 || undefined]),
    gauge("shipping_lag_seconds", "How long the oldest block that a repository lacks has waited.", [lagSeconds]),
    gauge("window_start_timestamp_seconds", "The earliest point that can be restored.", edge("from")),
    gauge("window_end_timestamp_seconds", "The newest point that can be restored.", edge("to")),
    gauge("window_gaps", "Stretches of the ledger to which no restore can go.", [gaps.length]),
  ];
}

/** The gauges get a file of their own, beside the one that backups write. */
export function writeShippingReport(job: PlacedJob, report: ShippingReport): void {
  writePrivateFile(reportPath(job), toJson(report));
  const { network, name, spec } = job;
  const beside = spec.metricsFile ?? join(jobFolder(job), "metrics.prom");
  const metrics = shippingMetrics(network, name, report, new Date());
  writePublicFile(`${beside.replace(/\.prom$/, "")}-shipping.prom`, expose(metrics));
}
