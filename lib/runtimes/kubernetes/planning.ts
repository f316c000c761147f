import { isIPv4 } from "node:net";
import type { KubernetesRuntime } from "../../args/network.js";
import { nodePortFor } from "../../args/ports.js";
import { isOrderingRole, keepsFiles, servesClients } from "../../args/roles.js";
import {
  type Addresses,
  certificateNames,
  containerHost,
  type Topology,
  type Unaddressed,
} from "../../model/addresses.js";
import { metricsServiceOf } from "../../model/node-names.js";
import type { Group, PlannedNode } from "../../model/plan.js";
import type { NamespaceUse, SummaryNode } from "../../model/summary.js";
import { EVERY_ADDRESS, LOOPBACK } from "../../os/sockets.js";
import type { Fact, Placed, Planning } from "../contract/planning.js";
import { clusterNameOf, kubernetesProblems, kubernetesWarnings } from "./rules.js";

type PlannedPod = Placed<PlannedNode, KubernetesRuntime>;

const HTTPS_PORT = 443;

function podAddresses(group: Placed<Group, KubernetesRuntime>, node: Unaddressed, topology: Topology): Addresses {
  const { role, dnsName, port } = node;
  const { namespace = `fabricx-${topology.network.toLowerCase()}`, expose } = group.runtime;
  // Without the cluster's domain, which a pod's search path supplies and a restore may change.
  const service = `${dnsName}.${namespace}.svc`;
  const inside = {
    namespace,
    host: service,
    clientHost: service,
    listenAddress: EVERY_ADDRESS,
    metricsListenAddress: EVERY_ADDRESS,
  };
  if (!expose || !(servesClients(role) || (isOrderingRole(role) && topology.siteCount > 1))) {
    return { ...inside, tlsNames: certificateNames(dnsName, service) };
  }
  const clientHost = expose.type === "nodeport" ? (group.host ?? service) : `${dnsName}.${expose.domain}`;
  const host = isOrderingRole(role) ? containerHost({ ...group, host: clientHost }, role, dnsName, topology) : service;
  return {
    ...inside,
    host,
    clientHost,
    exposedPort: { nodeport: nodePortFor(port), loadbalancer: port, passthrough: HTTPS_PORT }[expose.type],
    tlsNames: certificateNames(dnsName, service, host, isIPv4(clientHost) ? host : clientHost),
  };
}

const DEFAULT_STORAGE_GIGABYTES = 10;

export function claimSizeOf({ role, runtime }: PlannedPod): SummaryNode["storage"] {
  if (!keepsFiles(role)) return undefined;
  return { className: runtime.storageClass, gigabytes: runtime.storageGigabytes ?? DEFAULT_STORAGE_GIGABYTES };
}

export function namespacesUsedBy(nodes: readonly PlannedPod[]): NamespaceUse[] {
  const rooms = new Map<string, NamespaceUse>();
  for (const { site, namespace, runtime } of nodes) {
    if (namespace === undefined) continue;
    const key = `${site}/${namespace}`;
    const hasIngress = runtime.expose?.type === "passthrough" || (rooms.get(key)?.hasIngress ?? false);
    rooms.set(key, { site, namespace, isCreated: runtime.createNamespace ?? true, hasIngress });
  }
  return [...rooms.values()];
}

/** Kubernetes would delete and make again whatever these change, and a claim's data with it. */
function clusterFacts(nodes: readonly PlannedPod[]): Fact[] {
  return nodes.flatMap((node): Fact[] => {
    const { role, runtime, partyId, site, namespace } = node;
    if (role !== "router" && role !== "sidecar") return [];
    const group = `party ${partyId}${role === "router" ? "" : " committer"}`;
    return [
      [`${group} cluster`, site.replace(/^kubernetes /, "")],
      [`${group} namespace`, namespace],
      [`${group} storage class`, runtime.storageClass ?? "the default"],
      [`createNamespace of ${namespace}`, String(runtime.createNamespace ?? true)],
      [`${group} renderTo`, runtime.renderTo ?? "nothing"],
    ];
  });
}

const isPath = (kubeconfig: unknown) => typeof kubeconfig === "string" && kubeconfig.startsWith("/");

export const planning: Planning<KubernetesRuntime> = {
  inherit: (outer, inner) => ({ ...outer, ...inner, images: { ...outer.images, ...inner.images } }),
  placeName: clusterNameOf,
  machine: (options) => `cluster ${clusterNameOf(options)}`,
  imageSource: (options) => options,
  isRendered: ({ renderTo }) => renderTo !== undefined,
  nameOfThisMachine: LOOPBACK,
  addresses: podAddresses,

  monitorAddresses(dnsName, namespace) {
    const host = `${dnsName}.${namespace}.svc`;
    return { host, clientHost: host, listenAddress: EVERY_ADDRESS };
  },

  scraping(node, prometheusSite) {
    const isInReach = prometheusSite === undefined || prometheusSite === node.site;
    return isInReach ? { scrapedAt: `${metricsServiceOf(node)}.${node.namespace}.svc` } : {};
  },

  ports: ({ runtime, exposedPort }) =>
    runtime.expose?.type === "nodeport" ? [{ address: EVERY_ADDRESS, port: exposedPort }] : [],

  // An Ingress picks the node by the name that the client asks for.
  serverName: ({ runtime, clientHost }) => (runtime.expose?.type === "passthrough" ? clientHost : undefined),
  volume: claimSizeOf,

  checksHost: true,
  problems: kubernetesProblems,
  warnings: kubernetesWarnings,
  fixedFacts: clusterFacts,
  summarize: (nodes) => ({ rooms: namespacesUsedBy(nodes) }),
  plainSecrets: ({ kubeconfig }) => (typeof kubeconfig === "string" && !isPath(kubeconfig) ? ["kubeconfig"] : []),
  lacksPortableLogin: ({ kubeconfig }) => kubeconfig === undefined || isPath(kubeconfig),

  placingArgument: ({ kubeconfig, context, renderTo }) =>
    kubeconfig || context || renderTo ? undefined : "kubeconfig",

  placingVariable({ kubeconfig, renderTo }) {
    if (kubeconfig || renderTo) return undefined;
    return { name: "KUBECONFIG", ifEmpty: "the nodes would go to the runner's default cluster" };
  },
};
