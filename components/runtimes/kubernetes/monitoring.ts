import type * as pulumi from "@pulumi/pulumi";
import type { PlannedNode } from "../../../lib/model/plan.js";
import type { WatchedPlan } from "../../../lib/node-config/monitors/programs.js";
import { alertRules } from "../../../lib/node-config/monitors/rules.js";
import { type ScrapeKey, SERVER_NAME } from "../../../lib/node-config/monitors/scrape.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import { digestOf } from "../../../lib/util/digest.js";
import type { SiteContext } from "../runtime.js";
import { loadKubernetes, metadataOf } from "./cluster.js";
import { networkLabels } from "./labels.js";
import { declareRole, rule } from "./rights.js";
import { isScraped } from "./traffic.js";

const OPERATOR = "monitoring.coreos.com/v1";

/** Gives the options for an object in a namespace. */
export type OptionsIn = (namespace: string) => pulumi.CustomResourceOptions;

/** `fabricx metrics` may see which pods run, their certificates and the backups' CronJobs. It gets no Secret. */
export function declareMetricsAccount(context: SiteContext, own: PlannedNode, optionsIn: OptionsIn): pulumi.Resource[] {
  const { core } = loadKubernetes();
  const { dnsName: name } = own;
  const metadataIn = (namespace: string) => metadataOf(name, namespace, networkLabels(context));
  const bindings = [...new Set(context.plan.nodes.map(({ namespace }) => namespace!))].map((namespace) => {
    const rules = [
      ...(["StatefulSet", "Deployment", "ConfigMap"] as const).map((kind) => rule(["get"], kind)),
      rule(["get", "list"], "Pod"),
      rule(["list"], "CronJob"),
    ];
    const grant = { metadata: metadataIn(namespace), rules, account: { name, namespace: own.namespace } };
    return declareRole(`${name}-${namespace}`, grant, optionsIn(namespace));
  });
  return [
    new core.v1.ServiceAccount(name, { metadata: metadataIn(own.namespace!) }, optionsIn(own.namespace!)),
    ...bindings,
  ];
}

/** An MSP id may hold capitals and end in a dot, which a name or a label cannot. */
export const labelOfMsp = (mspId: string) => digestOf(mspId).slice(0, 8);

function serviceMonitorSpec({ name: network, monitoring }: WatchedPlan, mspId: string, secret: string) {
  const from = (key: string) => ({ name: secret, key });
  const relabel = (targetLabel: "network" | "node" | "role" | "party") => ({
    sourceLabels: [`__meta_kubernetes_service_label_${LABELS[targetLabel].replace(/\W/g, "_")}`],
    targetLabel,
  });
  const endpoint = {
    port: "metrics",
    scheme: "https",
    interval: `${monitoring.intervalSeconds}s`,
    honorLabels: true,
    tlsConfig: {
      ca: { secret: from("ca.pem") },
      cert: { secret: from("cert.pem") },
      keySecret: from("key.pem"),
      serverName: SERVER_NAME,
    },
    relabelings: (["network", "node", "role", "party"] as const).map(relabel),
  };
  return {
    selector: { matchLabels: { [LABELS.network]: network, [LABELS.metrics]: labelOfMsp(mspId) } },
    endpoints: [endpoint],
  };
}

/** For the Prometheus operator: a ServiceMonitor for each organisation in each namespace, and the rules once. */
export function declareServiceMonitors(
  context: SiteContext,
  prefix: string,
  nodes: readonly PlannedNode[],
  keyOf: (mspId: string) => pulumi.Output<ScrapeKey>,
  optionsIn: OptionsIn,
): void {
  const { core, apiextensions } = loadKubernetes();
  const { plan } = context;
  const watched = context.planned.map((known) => known as WatchedPlan);
  const declare = (kind: string, name: string, namespace: string, specOf: (plan: WatchedPlan) => object) => {
    const labels = watched.value(({ monitoring }) => ({ ...monitoring.labels, ...networkLabels(context) }));
    const metadata = { ...metadataOf(name, namespace, {}), labels };
    const spec = watched.value(specOf);
    new apiextensions.CustomResource(
      `${prefix}-${namespace}-${name}`,
      { apiVersion: OPERATOR, kind, metadata, spec },
      optionsIn(namespace),
    );
  };
  const scraped = nodes.filter((node) => isScraped(plan, node));
  for (const { namespace = "", mspId } of new Map(
    scraped.map((node) => [`${node.namespace} ${node.mspId}`, node]),
  ).values()) {
    const name = `${plan.name.toLowerCase()}-scrape-${labelOfMsp(mspId)}`;
    const data = keyOf(mspId).apply(({ tlsCaCert, tls }) => {
      const files = Object.entries({ "ca.pem": tlsCaCert, "cert.pem": tls.cert, "key.pem": tls.key });
      return Object.fromEntries(files.map(([key, text]) => [key, Buffer.from(text).toString("base64")]));
    });
    const metadata = metadataOf(name, namespace, networkLabels(context));
    new core.v1.Secret(`${prefix}-${namespace}-${name}`, { metadata, data }, optionsIn(namespace));
    declare("ServiceMonitor", name, namespace, (known) => serviceMonitorSpec(known, mspId, name));
  }
  const rules = ({ monitoring }: WatchedPlan) => alertRules(plan.name, monitoring.backupMaxAgeHours);
  declare("PrometheusRule", `${plan.name.toLowerCase()}-alerts`, nodes[0]!.namespace!, rules);
}
