import { selectorFor } from "./rules.js";

const GRID_COLUMNS = 24;
const SOURCE = { type: "prometheus", uid: "${source}" };

interface Panel {
  readonly title: string;
  readonly expr: string;
  readonly unit?: string;
  readonly legend?: string;
  /** The colour below the first step, then each step's value and colour. */
  readonly colours?: readonly [string, ...[number, string][]];
}

function panelsOf(network: string): { stats: Panel[]; charts: Panel[] } {
  const of = selectorFor(network);
  const rate = (metric: string) => `rate(${of(metric)}[$__rate_interval])`;
  const byNode = (title: string, expr: string, unit?: string): Panel => ({ title, expr, unit, legend: "{{node}}" });
  const firing = `count(${of("ALERTS", 'alertstate="firing"')}) or vector(0)`;
  const expiry = `min(${of("fabricx_certificate_expiry_timestamp_seconds")}) - time()`;
  const stats: Panel[] = [
    { title: "Alerts firing", expr: firing, colours: ["green", [1, "red"]] },
    { title: "Nodes down", expr: `sum(1 - ${of("fabricx_node_running")})`, colours: ["green", [1, "red"]] },
    {
      title: "Parties to spare",
      expr: `max(${of("fabricx_quorum_margin")})`,
      colours: ["red", [0, "orange"], [1, "green"]],
    },
    { title: "Height", expr: `max(${of("fabricx_ledger_height_blocks")})`, unit: "locale" },
    { title: "Newest backup", expr: `min(${of("fabricx_backup_newest_age_seconds")})`, unit: "s" },
    { title: "First certificate ends in", expr: expiry, unit: "s", colours: ["red", [30 * 86_400, "green"]] },
  ];
  const outcomes = `max by (outcome) (${rate("fabricx_transaction_outcomes_total")})`;
  const commitTime = `histogram_quantile(0.99, ${rate("vcservice_database_tx_batch_commit_latency_seconds_bucket")})`;
  const charts = [
    { title: "Transactions a second, by outcome", expr: outcomes, legend: "{{outcome}}" },
    byNode("Blocks behind the highest copy", of("fabricx_ledger_lag_blocks")),
    byNode("Requests a second at routers", rate("router_requests_completed")),
    byNode("Transactions waiting in batchers", of("batcher_mempool_size")),
    byNode("Decisions a second", rate("consensus_decisions_count")),
    byNode("Database commit, 99th percentile", commitTime, "s"),
    byNode("Memory of ordering nodes", of("process_resident_memory_bytes"), "bytes"),
    byNode("Disk used", of("fabricx_disk_used_bytes"), "bytes"),
  ];
  return { stats, charts };
}

function layOut(type: string, panels: readonly Panel[], perRow: number, top: number, h: number) {
  const w = GRID_COLUMNS / perRow;
  return panels.map(({ title, expr, unit, legend, colours: [first, ...rest] = ["text"] as const }, index) => {
    const steps = [{ value: null, color: first }, ...rest.map(([value, color]) => ({ value, color }))];
    return {
      type,
      title,
      datasource: SOURCE,
      gridPos: { x: w * (index % perRow), y: top + h * Math.floor(index / perRow), w, h },
      fieldConfig: { defaults: { unit, thresholds: { mode: "absolute", steps } }, overrides: [] },
      targets: [{ refId: "A", datasource: SOURCE, expr, legendFormat: legend, instant: type === "stat" }],
    };
  });
}

/** A Grafana dashboard, which lets its viewer choose the Prometheus. */
export function dashboardOf(network: string) {
  const { stats, charts } = panelsOf(network);
  const panels = [...layOut("stat", stats, stats.length, 0, 4), ...layOut("timeseries", charts, 2, 4, 8)];
  return {
    uid: `fabric-x-${network}`,
    title: `Fabric-X ${network}`,
    tags: ["fabric-x"],
    schemaVersion: 39,
    refresh: "30s",
    time: { from: "now-1h", to: "now" },
    templating: { list: [{ name: "source", label: "Prometheus", type: "datasource", query: "prometheus" }] },
    panels: panels.map((panel, index) => ({ id: index + 1, ...panel })),
  };
}
