import type { types } from "@pulumi/kubernetes";
import { LABELS } from "../../../lib/nodes/labels.js";
import type { Exposure, KubernetesRuntime } from "../../../lib/plan/args.js";
import { CALLERS } from "../../../lib/plan/links.js";
import { type Role, servesClients } from "../../../lib/plan/roles.js";
import type { Plan, PlannedNode } from "../../../lib/plan/types.js";
import { nodeSelector } from "./labels.js";

const SERVICE_TYPES = { nodeport: "NodePort", loadbalancer: "LoadBalancer", passthrough: "ClusterIP" };
/** Ingress has no field for it, so each controller is told in its own words. */
const LEAVE_TLS_ALONE = {
  "nginx.ingress.kubernetes.io/ssl-passthrough": "true",
  "haproxy.org/ssl-passthrough": "true",
  "haproxy-ingress.github.io/ssl-passthrough": "true",
};

export function exposureOf({ runtime, exposedPort }: PlannedNode): Exposure | undefined {
  return exposedPort === undefined ? undefined : (runtime as KubernetesRuntime).expose;
}

export function serviceOf(plan: Plan, node: PlannedNode) {
  const exposure = exposureOf(node);
  const spec: types.input.core.v1.ServiceSpec = {
    type: exposure ? SERVICE_TYPES[exposure.type] : "ClusterIP",
    selector: nodeSelector(plan, node),
    ports: [
      {
        name: "api",
        port: node.port,
        targetPort: node.port,
        nodePort: exposure?.type === "nodeport" ? node.exposedPort : undefined,
      },
    ],
    // A Service has one pod, so holding it back until a probe has run would only delay its peers.
    publishNotReadyAddresses: true,
  };
  const named = exposure?.type === "loadbalancer" && { "external-dns.alpha.kubernetes.io/hostname": node.clientHost };
  return { spec, annotations: { ...named, ...(exposure?.type !== "passthrough" && exposure?.annotations) } };
}

export function ingressOf(node: PlannedNode) {
  const exposure = exposureOf(node);
  if (exposure?.type !== "passthrough") return undefined;
  const backend = { service: { name: node.dnsName, port: { number: node.port } } };
  const spec: types.input.networking.v1.IngressSpec = {
    ingressClassName: exposure.ingressClass,
    rules: [{ host: node.clientHost, http: { paths: [{ path: "/", pathType: "Prefix", backend }] } }],
  };
  return { spec, annotations: { ...LEAVE_TLS_ALONE, ...exposure.annotations } };
}

/** Admits to the node's port those who dial it, and nothing to any other port. */
export function networkPolicyOf(plan: Plan, node: PlannedNode): types.input.networking.v1.NetworkPolicySpec {
  const callers = (roles: readonly Role[] = [], partyId?: number) => {
    const isCaller = (other: PlannedNode) =>
      other.site === node.site && roles.includes(other.role) && other.partyId === (partyId ?? other.partyId);
    const namespaces = [...new Set(plan.nodes.filter(isCaller).map(({ namespace }) => namespace!))];
    if (namespaces.length === 0) return [];
    const among = (key: string, values: readonly string[]) => [{ key, operator: "In", values: [...values] }];
    const matchLabels = { [LABELS.network]: plan.name, ...(partyId && { [LABELS.party]: String(partyId) }) };
    return [
      {
        namespaceSelector: { matchExpressions: among("kubernetes.io/metadata.name", namespaces) },
        podSelector: { matchLabels, matchExpressions: among(LABELS.role, roles) },
      },
    ];
  };
  const { anyParty, ownParty } = CALLERS[node.role] ?? {};
  const applications = { namespaceSelector: {}, podSelector: { matchLabels: { [LABELS.client]: plan.name } } };
  const from = [
    ...callers(anyParty),
    ...callers(ownParty, node.partyId),
    ...(servesClients(node.role) ? [applications] : []),
  ];
  return {
    podSelector: { matchLabels: nodeSelector(plan, node) },
    policyTypes: ["Ingress"],
    // What comes from outside has no address that could be named here. Mutual TLS is its check.
    ingress: [{ ports: [{ protocol: "TCP", port: node.port }], from: exposureOf(node) ? undefined : from }],
  };
}
