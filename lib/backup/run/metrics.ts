import { writePublicFile } from "../../os/files.js";
import { expose, type Metric, metricsWith, type Sample } from "../../util/exposition.js";
import { shippingMetrics } from "../continuous/report.js";
import type { JobReport } from "./status.js";

const epoch = (time: string | undefined) => (time === undefined ? undefined : Date.parse(time) / 1000);

/** The age is left out of a file, where it would stand still. */
export function backupMetrics({ network, job, tasks, holdings, shipping }: JobReport, now?: Date): Metric[] {
  // Prometheus sets `job` itself.
  const gauge = metricsWith("fabricx_backup_", { network, backup: job });
  const { newest, count } = holdings ?? {};
  const ended = Object.entries(tasks).filter(([, { state }]) => state !== "running");
  const drill = tasks.drill?.lastSuccess?.result as { recoverySeconds?: number; dataAgeSeconds?: number } | undefined;
  return [
    gauge("snapshots", "Backups in the repository.", [count]),
    gauge("newest_timestamp_seconds", "When the newest backup was taken.", [epoch(newest?.time)]),
    gauge("newest_age_seconds", "Age of the newest backup.", [
      now && newest && (+now - Date.parse(newest.time)) / 1000,
    ]),
    gauge("newest_size_bytes", "Size of the newest backup when restored.", [newest?.bytes]),
    gauge("newest_height_blocks", "Blocks in the newest backup.", [newest?.height]),
    gauge("newest_complete", "0 when a party was down during the newest backup, or its data was damaged.", [
      newest?.complete === undefined ? undefined : Number(newest.complete),
    ]),
    gauge(
      "last_run_success",
      "Whether the task's last run worked.",
      ...ended.map(([task, { state }]): Sample => [Number(state !== "failed"), { task }]),
    ),
    gauge(
      "last_success_timestamp_seconds",
      "When the task last worked.",
      ...Object.entries(tasks).map(([task, { lastSuccess }]): Sample => [epoch(lastSuccess?.finishedAt), { task }]),
    ),
    gauge("drill_recovery_seconds", "Time to a first commit in the last good drill.", [drill?.recoverySeconds]),
    gauge("drill_data_age_seconds", "Age of the backup in the last good drill.", [drill?.dataAgeSeconds]),
    ...(shipping && now ? shippingMetrics(network, job, shipping, now) : []),
  ];
}

export const renderMetrics = (report: JobReport, now?: Date) => expose(backupMetrics(report, now));

export const writeMetrics = (path: string, status: JobReport) => writePublicFile(path, renderMetrics(status));
