import { DEFAULT_BACKUP_MAX_AGE_HOURS } from "../args/defaults.js";
import type { MonitoringSpec, NetworkSpec } from "../args/network.js";
import { MONITOR_OFFSET } from "../args/ports.js";
import type { MonitorRole } from "../args/roles.js";
import { bindAddress } from "../model/addresses.js";
import type { Plan, PlannedNode } from "../model/plan.js";
import { THIS_MACHINE } from "../model/summary.js";
import { isLoopback, LOOPBACK } from "../os/sockets.js";
import { LOCAL_RUNTIME, runtimeFor } from "../runtimes/registry.js";
import type { Problem } from "../util/errors.js";
import { siteOf } from "./members.js";
import { basePortOf } from "./nodes.js";
import { machineOf } from "./port-claims.js";

const POD_LIMITS = { cpus: 1, memoryMegabytes: 1024, reservedCpus: 0.025, reservedMemoryMegabytes: 128 };

export interface MonitoredPlan extends Pick<Plan, "nodes" | "monitoring" | "warnings"> {
  readonly problems: readonly Problem[];
}

/** `site` is that of our Prometheus. Without one, the user's is taken to be beside each node, or to reach its host. */
function scrapingOf(node: PlannedNode, site: string | undefined): Partial<PlannedNode> {
  return node.metricsPort === undefined ? {} : runtimeFor(node.runtime).planning.scraping(node, site);
}

function monitorBeside(first: PlannedNode, network: string, role: MonitorRole, basePort: number): PlannedNode {
  const { runtime, site, isAtUsualSite, namespace, mspId } = first;
  const dnsName = `${network}-${role}`.toLowerCase();
  const { planning, capabilities } = runtimeFor(runtime);
  const addresses = planning.monitorAddresses(dnsName, namespace);
  return {
    name: role,
    role,
    partyId: 0,
    replica: 1,
    port: basePort + MONITOR_OFFSET[role],
    path: "monitoring",
    runtime,
    site,
    isAtUsualSite,
    namespace,
    mspId,
    dnsName,
    ...addresses,
    metricsListenAddress: addresses.listenAddress,
    tlsNames: [],
    keyGeneration: 1,
    limits: capabilities.reservesResources ? POD_LIMITS : {},
    settings: {},
  };
}

/** It needs the network's folder and its runtimes, so it runs on this machine unless it has an image. */
function placeMetrics(beside: PlannedNode, given: MonitoringSpec): PlannedNode | undefined {
  if (given.images?.metrics !== undefined) return { ...beside, scrapedAt: beside.host };
  const { metricsHost } = given;
  const { nameOfThisMachine } = runtimeFor(beside.runtime).planning;
  const isOwnPrometheus = given.prometheus === false;
  if (metricsHost === undefined && machineOf(beside) !== THIS_MACHINE) return undefined;
  const listenAddress = bindAddress(metricsHost);
  return {
    ...beside,
    runtime: LOCAL_RUNTIME,
    site: siteOf(LOCAL_RUNTIME),
    namespace: undefined,
    limits: {},
    host: LOOPBACK,
    clientHost: LOOPBACK,
    listenAddress,
    publishAddress: listenAddress,
    scrapedAt: metricsHost ?? (isOwnPrometheus ? LOOPBACK : nameOfThisMachine),
  };
}

function problemsOf(given: MonitoringSpec, nodes: readonly PlannedNode[]): Problem[] {
  const { runtime, site } = nodes[0]!;
  const { isLocal, runsOurImage } = runtimeFor(runtime).capabilities;
  const isOneCluster = runsOurImage && nodes.every((node) => node.site === site);
  const problems: Problem[] = [];
  const refuse = (isWrong: unknown, key: string, message: string, fix = "Leave it out") => {
    if (isWrong) problems.push({ path: `monitoring.${key}`, message, fix });
  };
  const { prometheus = true, metricsHost, images } = given;
  refuse(given.grafana && !prometheus, "grafana", "it would have no Prometheus to ask");
  refuse(given.alertmanagers && !prometheus, "alertmanagers", "it is for the Prometheus that the network runs");
  refuse(
    given.serviceMonitors && nodes.every(({ namespace }) => !namespace),
    "serviceMonitors",
    "no node is on Kubernetes",
  );
  refuse(
    images?.metrics && !isOneCluster,
    "images.metrics",
    "a pod can watch only a network that is wholly in its cluster",
    "Leave it out, and give metricsHost if Prometheus is not on this machine",
  );
  refuse(images?.metrics && metricsHost, "metricsHost", "images.metrics already says where it runs");
  refuse(
    prometheus && !isLocal && metricsHost && isLoopback(metricsHost),
    "metricsHost",
    "a container cannot reach this machine by loopback",
    "Give this machine's address",
  );
  return problems;
}

function warningsOf(nodes: readonly PlannedNode[], hasMetrics: boolean): string[] {
  const unseen = new Set(nodes.filter((node) => node.metricsPort && !node.scrapedAt).map(({ partyId }) => partyId));
  const elsewhere =
    `Prometheus cannot scrape the nodes of party ${[...unseen].join(", ")} in another cluster. ` +
    "Run one there, with monitoring.serviceMonitors.";
  const blind =
    '"fabricx metrics" has nowhere to run, so alerts on the quorum, lag, forks, certificates, backups and disks stay silent. ' +
    "Give monitoring.metricsHost, or on Kubernetes monitoring.images.metrics.";
  return [...(unseen.size > 0 ? [elsewhere] : []), ...(hasMetrics ? [] : [blind])];
}

/** Adds the monitors, and says of each node where it is scraped. */
export function planMonitoring(
  network: string,
  spec: NetworkSpec,
  unwatched: readonly PlannedNode[],
  hasGrafana: boolean,
): MonitoredPlan {
  if (!spec.monitoring || unwatched.length === 0) return { nodes: unwatched, warnings: [], problems: [] };
  const given = spec.monitoring === true ? {} : spec.monitoring;
  const first = unwatched[0]!;
  const { prometheus = true, grafana = prometheus && (!runtimeFor(first.runtime).capabilities.isLocal || hasGrafana) } =
    given;
  const nodes = unwatched.map((node) => ({ ...node, ...scrapingOf(node, prometheus ? first.site : undefined) }));
  const monitor = (role: MonitorRole) => monitorBeside(first, network, role, basePortOf(spec));
  const metrics = placeMetrics(monitor("metrics"), given);
  const monitors = [prometheus && monitor("prometheus"), grafana && monitor("grafana"), metrics];
  const { serviceMonitors = !prometheus, labels = {}, alertmanagers = [], images = {} } = given;
  const { intervalSeconds = 15, retentionDays = 15, backupMaxAgeHours = DEFAULT_BACKUP_MAX_AGE_HOURS } = given;
  return {
    nodes,
    monitoring: {
      serviceMonitors,
      labels,
      alertmanagers,
      images,
      intervalSeconds,
      retentionDays,
      backupMaxAgeHours,
      monitors: monitors.flatMap((each) => each || []),
    },
    warnings: warningsOf(nodes, metrics !== undefined),
    problems: problemsOf(given, nodes),
  };
}
