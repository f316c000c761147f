import { MAX_SHIPPING_LAG_SECONDS } from "../../args/defaults.js";

const HOUR = 3600;
const DAY = 86_400;
/** Each certificate alert holds until the next takes over. */
const CERTIFICATE_DAYS = [
  [30, 14],
  [14, 7],
  [7, undefined],
] as const;

export interface AlertRule {
  readonly alert: string;
  readonly expr: string;
  readonly for?: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly annotations: { readonly summary: string; readonly runbook: string };
}

type Severity = "warning" | "critical";

function rule(name: string, severity: Severity, expr: string, lasting: string | undefined, summary: string): AlertRule {
  const alert = `FabricX${name}`;
  const annotations = { summary, runbook: `docs/runbook.md#${alert.toLowerCase()}` };
  return { alert, expr, ...(lasting && { for: lasting }), labels: { severity }, annotations };
}

/** Writes a selector that sees one network only. */
export const selectorFor =
  (network: string) =>
  (metric: string, ...matchers: string[]) =>
    `${metric}{${[`network="${network}"`, ...matchers].join(",")}}`;

type Select = ReturnType<typeof selectorFor>;

function orderingRules(of: Select): AlertRule[] {
  const arrived = (metric: string) => `sum by (network) (increase(${metric}[2m]))`;
  const wanted = `${arrived(of("router_requests_completed"))} - ${arrived(of("router_requests_rejected", 'code="400"'))}`;
  const grew = `changes(${of("assembler_ledger_blocks_count_total")}[2m]) > 0`;
  const margin = `max by (network) (${of("fabricx_quorum_margin")})`;
  const isShort = `${of("fabricx_ordering_parties_working")} < ${of("fabricx_ordering_parties")}`;
  const isDown = `${of("up")} == 0 or ${of("fabricx_node_running")} == 0`;
  return [
    rule("NodeDown", "warning", `max by (network, node, role, party) (${isDown})`, "1m", "{{ $labels.node }} is down."),
    // A network of under four parties never has a margin, which its preview says.
    rule(
      "QuorumAtRisk",
      "critical",
      `${margin} == 0 and on (network) ${isShort}`,
      "30s",
      "One more fault loses the quorum.",
    ),
    rule("QuorumLost", "critical", `${margin} < 0`, "30s", "Too few parties run to order transactions."),
    rule(
      "OrderingStalled",
      "critical",
      `${wanted} > 0.5 unless on (network) ${grew}`,
      "1m",
      "Transactions arrive, and no block does.",
    ),
  ];
}

function ledgerRules(of: Select): AlertRule[] {
  // Under load every copy trails by a few blocks, so it is held to the height of two minutes ago.
  const behind = (role: string) =>
    `${of("fabricx_ledger_height_blocks", `role="${role}"`)} < on (network) group_left () ` +
    `max by (network) (${of("fabricx_ledger_height_blocks")} offset 2m)`;
  const trailing = "{{ $labels.node }} is over two minutes behind.";
  return [
    rule("CommitterBehind", "warning", behind("sidecar"), "1m", trailing),
    rule("AssemblerBehind", "warning", behind("assembler"), "1m", trailing),
    rule(
      "Fork",
      "critical",
      `${of("fabricx_ledger_forked")} == 1`,
      undefined,
      "{{ $labels.node }} holds other blocks than the rest.",
    ),
  ];
}

function certificateRules(of: Select): AlertRule[] {
  const left = `min by (network) (${of("fabricx_certificate_expiry_timestamp_seconds")}) - time()`;
  return CERTIFICATE_DAYS.map(([days, next]) => {
    const expr = `${left} <= ${days * DAY}${next === undefined ? "" : ` > ${next * DAY}`}`;
    const made = rule(
      "CertificateExpiring",
      next ? "warning" : "critical",
      expr,
      undefined,
      `A certificate ends within ${days} days.`,
    );
    return { ...made, labels: { ...made.labels, days: String(days) } };
  });
}

function upkeepRules(of: Select, maxAgeHours: number): AlertRule[] {
  const age = of("fabricx_backup_newest_age_seconds");
  const neverTaken = `${of("fabricx_backup_declared")} offset ${maxAgeHours}h and ${of("fabricx_backup_declared")} unless ${age}`;
  const failed = (task: string) => `${of("fabricx_backup_last_run_success", task)} == 0`;
  const free = of("fabricx_disk_free_bytes");
  const share = `${free} / ${of("fabricx_disk_size_bytes")}`;
  // The first hour says little of a week.
  const filling = `${share} < 0.1 or (predict_linear(${free}[1d], ${7 * DAY}) < 0 and ${free} offset 1h)`;
  return [
    rule(
      "BackupStale",
      "warning",
      `${age} > ${maxAgeHours * HOUR} or (${neverTaken})`,
      undefined,
      `{{ $labels.backup }} has no backup of the last ${maxAgeHours} hours.`,
    ),
    rule(
      "BackupFailed",
      "warning",
      failed('task!="drill"'),
      undefined,
      "The last {{ $labels.task }} of {{ $labels.backup }} failed.",
    ),
    rule(
      "DrillFailed",
      "critical",
      failed('task="drill"'),
      undefined,
      "The last drill of {{ $labels.backup }} failed.",
    ),
    rule(
      "DiskFilling",
      "warning",
      filling,
      "10m",
      "The disk of {{ $labels.node }} is nearly full, or will be within a week.",
    ),
  ];
}

function shippingRules(of: Select): AlertRule[] {
  return [
    rule(
      "ShippingBehind",
      "critical",
      `${of("fabricx_backup_shipping_lag_seconds")} > ${MAX_SHIPPING_LAG_SECONDS} or ${of("fabricx_backup_shipper_up")} == 0`,
      "1m",
      "A loss now would cost more than a minute of blocks: {{ $labels.backup }} is behind.",
    ),
    rule(
      "RestoreWindowGap",
      "warning",
      `${of("fabricx_backup_window_gaps")} > 0`,
      "15m",
      "{{ $labels.backup }} has a stretch of blocks to which no restore can go.",
    ),
  ];
}

function healingRules(of: Select): AlertRule[] {
  return [
    rule("HealerSilent", "warning", `${of("fabricx_healers_silent")} > 0`, "5m", "A healer's pod does not report."),
    rule(
      "HealingOften",
      "warning",
      `sum by (network, node) (increase(${of("fabricx_healing_acts_total")}[1h])) > 5`,
      undefined,
      "{{ $labels.node }} was healed over five times in an hour.",
    ),
  ];
}

/** A Prometheus rule file, or the spec of a PrometheusRule. */
export function alertRules(network: string, backupMaxAgeHours: number) {
  const of = selectorFor(network);
  const rules = [
    ...orderingRules(of),
    ...ledgerRules(of),
    ...certificateRules(of),
    ...upkeepRules(of, backupMaxAgeHours),
    ...shippingRules(of),
    ...healingRules(of),
  ];
  return { groups: [{ name: `fabric-x-${network}`, rules }] };
}
