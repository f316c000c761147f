import type * as docker from "@pulumi/docker";
import type * as pulumi from "@pulumi/pulumi";
import type { DockerRuntime } from "../../../lib/args/network.js";
import { decidesOrder } from "../../../lib/args/roles.js";
import { DOCKER_HOST_NAME, foreignHosts } from "../../../lib/model/addresses.js";
import { devOrdererFronts, type Plan, type PlannedNode } from "../../../lib/model/plan.js";
import {
  entryPointOf,
  listeningTest,
  type NodeCommand,
  type NodeProgram,
  serviceArguments,
} from "../../../lib/node-config/command.js";
import { LOOPBACK } from "../../../lib/os/sockets.js";
import { NODE_FOLDER, STOP_TIMEOUT_SECONDS } from "../../../lib/runtimes/contract/driver.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";

/** The user of upstream's images. */
const FABRIC_X_USER = "10001:0";
/** Volumes that the images declare, which would each leave a nameless one behind if not covered, and Grafana's scratch. */
const IN_MEMORY: Readonly<Partial<Record<NodeProgram, Record<string, string>>>> = {
  postgres: { "/var/lib/postgresql": "size=1m", "/var/lib/postgresql/data": "size=1m" },
  prometheus: { "/prometheus": "size=1m" },
  grafana: { "/tmp": "size=64m" },
};
const COMMITTER_ENTRY_POINT = "/bin/entrypoint";
const CPU_PERIOD_MICROSECONDS = 100_000;

function healthTest({ role, port }: PlannedNode, { program }: NodeCommand): string[] {
  // Arma has no health command, and its health endpoint says no more than an open port does.
  return program === "committer"
    ? [COMMITTER_ENTRY_POINT, "healthcheck", ...serviceArguments(role)]
    : listeningTest(port);
}

/** On Linux, host.docker.internal is the engine's bridge, from which loopback is out of reach. */
function alsoOnBridge({ host, publishAddress }: PlannedNode): boolean {
  return host === DOCKER_HOST_NAME && publishAddress === LOOPBACK;
}

/** The nodes whose ports a container opens. */
function nodesServedBy(plan: Plan, node: PlannedNode): PlannedNode[] {
  return node.role === "orderer" ? devOrdererFronts(plan) : [node];
}

/**
 * What a refresh would take for a reason to replace: an engine adds its own log options, and reports two bindings of one
 * port in any order. The channel fixes these ports, and `changeLabels` tells of the rest, so no real change is hidden.
 */
export function ignoredChanges(plan: Plan, node: PlannedNode): string[] {
  return ["logOpts", ...(nodesServedBy(plan, node).some(alsoOnBridge) ? ["ports"] : [])];
}

function logOptionsOf({ logFileMegabytes = 20, logFiles = 5 }: DockerRuntime) {
  return { "max-size": `${logFileMegabytes}m`, "max-file": String(logFiles) };
}

export function changeLabels({ metricsPublishAddress }: PlannedNode, runtime: DockerRuntime) {
  return [
    { label: LABELS.logs, value: Object.values(logOptionsOf(runtime)).join(" x ") },
    ...(metricsPublishAddress ? [{ label: LABELS.metrics, value: metricsPublishAddress }] : []),
  ];
}

function publishedPorts(plan: Plan, node: PlannedNode, bridgeAddress: string) {
  const publish = (ip: string | undefined, port: number | undefined) =>
    ip && port ? [{ ip, internal: port, external: port, protocol: "tcp" }] : [];
  return [
    // An engine lists ports in rising order, and any other order would look like a change.
    ...nodesServedBy(plan, node)
      .sort((a, b) => a.port - b.port)
      .flatMap((each) => [
        ...publish(each.publishAddress, each.port),
        ...publish(alsoOnBridge(each) ? bridgeAddress : undefined, each.port),
      ]),
    ...publish(node.metricsPublishAddress, node.metricsPort),
  ];
}

function limitsOf({ limits: { cpus, memoryMegabytes } }: PlannedNode): Partial<docker.ContainerArgs> {
  return {
    cpuPeriod: cpus && CPU_PERIOD_MICROSECONDS,
    cpuQuota: cpus && Math.round(cpus * CPU_PERIOD_MICROSECONDS),
    memory: memoryMegabytes,
    memorySwap: memoryMegabytes,
  };
}

/** A backup pauses these by a signal from inside, which a container's first process would ignore. */
const needsInit = ({ role }: PlannedNode) => decidesOrder(role);

/** The provider takes a new `init` for an update, and leaves the container as it is. */
export const replacingChanges = (node: PlannedNode) => (needsInit(node) ? ["init"] : undefined);

/**
 * For each batch, a batcher dials any consenter that is down, and waits for the outcome. Where the address has vanished
 * that takes 20 s, and with one retry of the first packet, 3 s.
 */
const sysctlsOf = ({ role }: PlannedNode) => (role === "batcher" ? { "net.ipv4.tcp_syn_retries": "1" } : undefined);

/** `undefined` leaves it to the image. */
function entryPointFor(command: NodeCommand): string[] | undefined {
  if (command.setUp) return entryPointOf(command, COMMITTER_ENTRY_POINT);
  return command.program === "postgres" || command.program === "grafana" ? ["/bin/sh"] : undefined;
}

export interface ContainerParts {
  readonly image: string;
  readonly runtime: DockerRuntime;
  readonly volume: pulumi.Output<string>;
  readonly network: pulumi.Output<string>;
  readonly bridgeAddress: pulumi.Output<string>;
  /** Whether the engine is Ubuntu's snap, under whose AppArmor profile no container starts with no-new-privileges. */
  readonly isSnap: pulumi.Output<boolean>;
  /** Podman's init is a package of its own, which may be missing. */
  readonly isPodman: pulumi.Output<boolean>;
}

export function containerArguments(
  plan: Plan,
  node: PlannedNode,
  command: NodeCommand,
  { image, runtime, volume, network, bridgeAddress, isSnap, isPodman }: ContainerParts,
): docker.ContainerArgs {
  const isPostgres = command.program === "postgres";
  const dialsThisMachine = plan.localDev || node.role === "prometheus";
  return {
    name: node.dnsName,
    image,
    entrypoints: entryPointFor(command),
    init: needsInit(node) ? isPodman.apply((is) => !is) : undefined,
    tmpfs: IN_MEMORY[command.program],
    command: [...command.args],
    envs: Object.entries(command.env).map(([name, value]) => `${name}=${value}`),
    workingDir: NODE_FOLDER,
    mounts: [{ type: "volume", source: volume, target: NODE_FOLDER }],

    // The node's files go into the volume first, and then its `Node` resource starts it.
    start: false,
    mustRun: false,
    // The development orderer would come back with an empty chain. "fabricx start" and "up" rebuild it.
    restart: node.role === "orderer" ? "no" : "unless-stopped",
    stopSignal: command.stopSignal,
    stopTimeout: STOP_TIMEOUT_SECONDS,
    destroyGraceSeconds: STOP_TIMEOUT_SECONDS,
    healthcheck: {
      tests: ["CMD", ...healthTest(node, command)],
      interval: "30s",
      timeout: "10s",
      startPeriod: "1m0s",
      retries: 3,
    },

    user: isPostgres ? "postgres" : FABRIC_X_USER,
    readOnly: true,
    capabilities: { drops: ["ALL"] },
    securityOpts: isSnap.apply((is) => (is ? [] : ["no-new-privileges:true"])),
    ...limitsOf(node),
    logDriver: "json-file",
    logOpts: logOptionsOf(runtime),

    networkMode: network,
    // The name of a stopped container is passed on to the outside DNS, which may never answer.
    dnsOpts: ["timeout:1", "attempts:1"],
    sysctls: sysctlsOf(node),
    ports: bridgeAddress.apply((address) => publishedPorts(plan, node, address)),
    hosts: bridgeAddress.apply((address) => [
      ...foreignHosts(node, plan.nodes),
      ...(address !== "" && dialsThisMachine ? [{ host: DOCKER_HOST_NAME, ip: address }] : []),
    ]),
  };
}
