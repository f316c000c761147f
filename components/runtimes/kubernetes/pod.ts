import { posix } from "node:path";
import type { types } from "@pulumi/kubernetes";
import type * as pulumi from "@pulumi/pulumi";
import type { KubernetesRuntime } from "../../../lib/args/network.js";
import { isHeldWhenEmpty, isMonitorRole, keepsFiles } from "../../../lib/args/roles.js";
import { foreignHosts } from "../../../lib/model/addresses.js";
import type { Plan, PlannedNode } from "../../../lib/model/plan.js";
import { listeningTest, type NodeCommand } from "../../../lib/node-config/command.js";
import { imageOfNode } from "../../../lib/plan/images.js";
import { NODE_FOLDER, STOP_TIMEOUT_SECONDS } from "../../../lib/runtimes/contract/driver.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import { CONFIG_VOLUME, CONTAINER } from "../../../lib/runtimes/kubernetes/objects.js";
import {
  HISTORY_VOLUME,
  PID_FILE,
  PROGRAMS_IN_IMAGES,
  startCommand,
  STARTED_FILE,
  startedNodesName,
} from "../../../lib/runtimes/kubernetes/start-script.js";
import { expected } from "../../../lib/util/errors.js";
import { lockedDown, quantities, runAs } from "./cluster.js";
import { peerSelector } from "./labels.js";

type Core = types.input.core.v1.PodSpec;

const TOPOLOGIES = { "kubernetes.io/hostname": 100, "topology.kubernetes.io/zone": 50 };
/** A node rebuilds a missing block index before it listens, which takes as long as the ledger demands. */
const LONGEST_START_SECONDS = 6 * 3600;

function probes({ port }: PlannedNode) {
  // Asked from inside once the node runs, because it would log each connection from outside as a failed handshake.
  const inside = { exec: { command: listeningTest(port) }, timeoutSeconds: 10 };
  return {
    startupProbe: { tcpSocket: { port }, periodSeconds: 1, failureThreshold: LONGEST_START_SECONDS },
    readinessProbe: { ...inside, periodSeconds: 30, failureThreshold: 2 },
    livenessProbe: { ...inside, periodSeconds: 60, initialDelaySeconds: 60, failureThreshold: 5 },
  };
}

/** Preferences, so that a small cluster still runs everything. */
function spreading(plan: Plan, node: PlannedNode): Partial<Core> {
  const otherParties = {
    matchLabels: { [LABELS.network]: plan.name },
    matchExpressions: [{ key: LABELS.party, operator: "NotIn", values: [String(node.partyId)] }],
  };
  const apart = Object.entries(TOPOLOGIES).map(([topologyKey, weight]) => ({
    weight,
    podAffinityTerm: { topologyKey, labelSelector: otherParties, namespaceSelector: {} },
  }));
  return {
    affinity: { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: apart } },
    topologySpreadConstraints: Object.keys(TOPOLOGIES).map((topologyKey) => ({
      topologyKey,
      maxSkew: 1,
      whenUnsatisfiable: "ScheduleAnyway",
      labelSelector: { matchLabels: peerSelector(plan, node) },
    })),
  };
}

function hostAliasesOf(plan: Plan, node: PlannedNode): Core["hostAliases"] {
  const hosts = foreignHosts(node, plan.nodes);
  const namesOf = (address: string) => hosts.filter(({ ip }) => ip === address).map(({ host }) => host);
  const aliases = [...new Set(hosts.map(({ ip }) => ip))].map((ip) => ({ ip, hostnames: namesOf(ip) }));
  return aliases.length > 0 ? aliases : undefined;
}

/** Tells a node that an empty volume is not its first. Only a healer would fill it, so with none it is not told. */
function historyOf(plan: Plan, { role, dnsName }: PlannedNode) {
  if (!isHeldWhenEmpty(role) || typeof plan.healing !== "object") return { mounts: [], volumes: [] };
  const { dir, base } = posix.parse(STARTED_FILE);
  const configMap = { name: startedNodesName(plan.name), optional: true, items: [{ key: dnsName, path: base }] };
  return {
    mounts: [{ name: HISTORY_VOLUME, mountPath: `${NODE_FOLDER}/${dir}`, readOnly: true }],
    volumes: [{ name: HISTORY_VOLUME, configMap }],
  };
}

export function podSpec(
  plan: Plan,
  node: PlannedNode,
  { program, args, env, stopSignal, setUp }: NodeCommand,
  config: pulumi.Input<types.input.core.v1.Volume>,
): Core {
  const runtime = node.runtime as KubernetesRuntime;
  const { nodeSelector, imagePullSecrets } = runtime;
  const { user } = expected(PROGRAMS_IN_IMAGES[program], `the image of ${program}`);
  const { cpus, memoryMegabytes, reservedCpus, reservedMemoryMegabytes } = node.limits;
  const hasClaim = keepsFiles(node.role);
  const scratch = node.role === "grafana" ? [`${NODE_FOLDER}/data`, "/tmp"] : [];
  const asksKubernetes = node.role === "metrics";
  const history = historyOf(plan, node);
  // Kubernetes would replace $(NAME) in a value.
  const variables = Object.entries(env).map(([name, value]) => ({ name, value: value.replaceAll("$", "$$$$") }));
  const container = {
    name: CONTAINER,
    image: imageOfNode(node, plan),
    command: startCommand({ program, setUp }),
    args: [...args],
    env: variables.length > 0 ? variables : undefined,
    workingDir: NODE_FOLDER,
    ports: [
      { name: "api", containerPort: node.port },
      ...(node.metricsPort ? [{ name: "metrics", containerPort: node.metricsPort }] : []),
    ],
    volumeMounts: [
      { name: CONFIG_VOLUME, mountPath: `${NODE_FOLDER}/config`, readOnly: true },
      ...(hasClaim ? [{ name: "data", mountPath: `${NODE_FOLDER}/data` }] : []),
      ...scratch.map((mountPath, index) => ({ name: `scratch-${index}`, mountPath })),
      ...history.mounts,
    ],
    resources: {
      requests: quantities(reservedCpus, reservedMemoryMegabytes),
      limits: quantities(cpus, memoryMegabytes),
    },
    ...probes(node),
    ...(stopSignal !== "SIGTERM" && {
      lifecycle: { preStop: { exec: { command: ["/bin/bash", "-c", `kill -${stopSignal} "$(<${PID_FILE})"`] } } },
    }),
    securityContext: lockedDown(),
    terminationMessagePolicy: "FallbackToLogsOnError",
  };
  return {
    containers: [container],
    volumes: [
      config,
      ...(hasClaim ? [{ name: "data", persistentVolumeClaim: { claimName: node.dnsName } }] : []),
      ...scratch.map((_, index) => ({ name: `scratch-${index}`, emptyDir: {} })),
      ...history.volumes,
    ],
    securityContext: runAs(user, runtime),
    // A container's first process cannot be paused from inside it, and a backup pauses nodes.
    shareProcessNamespace: true,
    automountServiceAccountToken: asksKubernetes,
    serviceAccountName: asksKubernetes ? node.dnsName : undefined,
    enableServiceLinks: false,
    terminationGracePeriodSeconds: STOP_TIMEOUT_SECONDS,
    hostAliases: hostAliasesOf(plan, node),
    nodeSelector: nodeSelector && { ...nodeSelector },
    imagePullSecrets: imagePullSecrets?.map((name) => ({ name })),
    ...(!isMonitorRole(node.role) && spreading(plan, node)),
  };
}
