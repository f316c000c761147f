import * as pulumi from "@pulumi/pulumi";
import { viewOf } from "../../lib/exporter/view.js";
import { DOCKER_HOST_NAME } from "../../lib/model/addresses.js";
import type { Credentials, Manifest } from "../../lib/model/manifest.js";
import type { PlannedNode } from "../../lib/model/plan.js";
import { type NodeFiles, toYaml } from "../../lib/node-config/material.js";
import { dashboardOf } from "../../lib/node-config/monitors/dashboard.js";
import * as programs from "../../lib/node-config/monitors/programs.js";
import { alertRules } from "../../lib/node-config/monitors/rules.js";
import { scrapeConfigs, scrapeFiles, type ScrapeKey } from "../../lib/node-config/monitors/scrape.js";
import { toJson } from "../../lib/os/files.js";
import { hostAndPort } from "../../lib/os/sockets.js";
import type { Identity } from "../../lib/pki/types.js";
import { runtimeFor } from "../../lib/runtimes/registry.js";
import { expected } from "../../lib/util/errors.js";
import { deferredNode } from "../deferred-node.js";
import { withhold } from "../deferred.js";
import { resolved } from "../resource.js";
import { declareNode, type NodesContext } from "./nodes.js";

/** What watches a network, and what another Prometheus or Grafana needs to. */
export interface Monitoring {
  /** On the loopback of the machine that runs it, or inside its cluster. */
  readonly prometheusUrl?: string;
  readonly grafanaUrl?: string;
  /** YAML with a `scrape_configs` list. */
  readonly scrapeConfig: string;
  /** Secret. The TLS files that it names, by their path from Prometheus's config file. */
  readonly scrapeFiles: pulumi.Output<Record<string, string>>;
  /** A Prometheus rule file. */
  readonly rules: string;
  /** A Grafana dashboard, as JSON. */
  readonly dashboard: string;
}

export type MonitoringTexts = Omit<Monitoring, "scrapeFiles">;

export interface MonitoringContext extends NodesContext {
  readonly plan: programs.WatchedPlan;
  readonly bridgeAddress: pulumi.Output<string>;
  readonly described: { readonly manifest: pulumi.Output<Manifest>; readonly credentials: pulumi.Output<Credentials> };
}

type Watcher = ScrapeKey & { readonly identity: Identity };

function declareWatchers({ plan, parent, membership, manifest }: MonitoringContext): pulumi.Output<Watcher[]> {
  const watchers = membership.parties.map((party) => {
    const { mspId, organisation } = party;
    const request = { commonName: `monitor@${mspId}`, role: "client", tlsNames: ["localhost"] } as const;
    const { identity } = party.issue(`${plan.name}-${mspId}-monitor`, request, {}, { parent, dependsOn: [manifest] });
    return { mspId, tlsCaCert: organisation.tlsCaCert, tls: identity.tls, identity };
  });
  return pulumi.secret(resolved<Watcher[]>(watchers));
}

const watcherOf = (all: readonly Watcher[], mspId: string) =>
  expected(
    all.find((each) => each.mspId === mspId),
    `the monitor of ${mspId}`,
  );

function filesOf(
  context: MonitoringContext,
  node: PlannedNode,
  watchers: pulumi.Output<Watcher[]>,
): pulumi.Output<NodeFiles> {
  const { plan, bridgeAddress, described } = context;
  if (node.role === "prometheus") return watchers.apply((all) => programs.prometheusFiles(plan, all));
  if (node.role === "grafana") return pulumi.output(programs.grafanaFiles(plan, node, plan.monitoring.monitors[0]!));
  const own = watchers.apply((all) => watcherOf(all, node.mspId));
  if (!runtimeFor(node.runtime).capabilities.isLocal) {
    return pulumi.all([own, described.manifest, described.credentials]).apply((known) => {
      const [watcher, manifest, credentials] = known as [Watcher, Manifest, Credentials];
      return programs.metricsFiles(watcher, [node.listenAddress], viewOf(manifest, credentials, watcher.identity));
    });
  }
  // On Linux, a container reaches this machine at the engine's bridge.
  const bridge = bridgeAddress.apply((address) => (address && node.scrapedAt === DOCKER_HOST_NAME ? [address] : []));
  return own.apply((watcher) => bridge.apply((more) => programs.metricsFiles(watcher, [node.listenAddress, ...more])));
}

function textsOf(plan: programs.WatchedPlan): MonitoringTexts {
  const { monitors, intervalSeconds, backupMaxAgeHours } = plan.monitoring;
  const urlOf = (wanted: string) => {
    const node = monitors.find(({ role }) => role === wanted);
    return node && `http://${hostAndPort(node.clientHost, node.port)}`;
  };
  return {
    prometheusUrl: urlOf("prometheus"),
    grafanaUrl: urlOf("grafana"),
    scrapeConfig: toYaml({ scrape_configs: scrapeConfigs(plan, intervalSeconds) }),
    rules: toYaml(alertRules(plan.name, backupMaxAgeHours)),
    dashboard: toJson(dashboardOf(plan.name)),
  };
}

/** The monitors start last, so that they neither hold the ledger up nor see a party that has yet to start. */
export function declareMonitoring(context: MonitoringContext, ready: pulumi.Resource) {
  const { plan, planned, parent, resourcesOf } = context;
  const watched = planned.map((known) => known as programs.WatchedPlan);
  const watchers = declareWatchers(context);
  const nodes = plan.monitoring.monitors.flatMap((node) => {
    const env = node.role === "metrics" ? (resourcesOf(node).ownEnvironment ?? {}) : {};
    const placed = deferredNode(watched, node);
    return declareNode(context, node, {
      parent,
      after: Promise.resolve([ready]),
      needed: [],
      configBlock: pulumi.output(""),
      command: placed.map((known) => ({ ...programs.monitorCommand(known.plan, known.node), env })),
      files: pulumi.secret(placed.output((known) => filesOf({ ...context, plan: known.plan }, known.node, watchers))),
    });
  });
  for (const runtime of new Set(plan.monitoring.serviceMonitors ? plan.nodes.map(resourcesOf) : [])) {
    runtime.declareServiceMonitors?.((mspId) => watchers.apply((all) => watcherOf(all, mspId)));
  }
  const texts = watched.map(textsOf);
  const outputs: Monitoring = {
    ...texts.outline,
    scrapeFiles: watchers.apply((all) => scrapeFiles(plan, all)),
  };
  for (const key of planned.isPlain ? [] : ["prometheusUrl", "grafanaUrl", "scrapeConfig", "rules"]) {
    withhold(outputs, key, `monitoringOutput.${key}`);
  }
  return { nodes, outputs, texts: texts.output((known) => known) };
}
