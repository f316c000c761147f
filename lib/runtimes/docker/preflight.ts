import { isMonitorRole } from "../../args/roles.js";
import { DOCKER_HOST_NAME } from "../../model/addresses.js";
import type { Deployment, Site } from "../../model/deployment.js";
import { type SummaryNode, THIS_MACHINE } from "../../model/summary.js";
import { LOOPBACK, whyCannotListen } from "../../os/sockets.js";
import type { Problem } from "../../util/errors.js";
import type { Inspection } from "../contract/deploying.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";
import { fullAddressOf } from "./address.js";
import { Engine } from "./engine.js";
import { whyCannotPull } from "./images.js";
import { type DockerObject, listObjects } from "./inventory.js";
import { machineOfEngine } from "./planning.js";
import { detectTraits, findBridgeAddress } from "./traits.js";

const ENGINE_TIMEOUT_MS = 20_000;
const MAX_NAMES_LISTED = 3;

export function dockerNetworkName(network: string): string {
  return `fabricx-${network.toLowerCase()}`;
}

function takenNames({ place }: Deployment, nodes: readonly SummaryNode[], objects: readonly DockerObject[]): Problem[] {
  const isWanted = ({ kind, name }: DockerObject) =>
    kind === "network" ? name === dockerNetworkName(place.network) : nodes.some(({ dnsName }) => dnsName === name);
  const taken = objects.filter((object) => isWanted(object) && object.owner !== place.owner);
  if (taken.length === 0) return [];
  const listed = taken.slice(0, MAX_NAMES_LISTED).map(({ kind, name }) => `${kind} ${name}`);
  const more = taken.length > listed.length ? ` and ${taken.length - listed.length} more` : "";
  const whose = taken.some(({ owner }) => owner) ? "another Fabric-X network, and may hold its data" : "something else";
  const message = `the engine already has ${listed.join(", ")}${more}, made by ${whose}`;
  return [
    {
      path: "name",
      message,
      fix: "If you moved the component, give it an alias. Else give this network another name, or remove what is there if it is not needed",
    },
  ];
}

async function missingImage(engine: Engine, { registryLogins }: Site, image: string): Promise<Problem[]> {
  const cause = await whyCannotPull(engine, image, registryLogins);
  if (cause === undefined) return [];
  const message = `image ${image} is not on the engine and cannot be pulled (${cause})`;
  return [
    {
      path: "runtime",
      message,
      fix: 'Load it with "docker pull" or "docker load", or correct versions, registry, registryAuth or images',
    },
  ];
}

/** The plan checks engines that arguments name. This one came from the environment. */
function unreachableByLoopback({ engine }: Site, nodes: readonly SummaryNode[]): Problem[] {
  const machine = machineOfEngine(engine.host);
  if (machine === THIS_MACHINE || nodes.every(({ externalHost, role }) => externalHost ?? isMonitorRole(role)))
    return [];
  const message = `the default Docker engine is on ${machine}, out of reach by loopback`;
  return [{ path: "parties", message, fix: "Give each party that machine's address as its host" }];
}

/** Whatever it is given, Pulumi's Docker plugin first greets the engine with these variables, and fails with no cause. */
export function misleadingEnvironment({ engine }: Site): Problem[] {
  const { DOCKER_HOST, DOCKER_CERT_PATH } = process.env;
  if (DOCKER_CERT_PATH && engine.host.startsWith("unix:")) {
    const message = `Pulumi's Docker plugin would speak TLS to ${engine.host} while DOCKER_CERT_PATH is set`;
    return [{ path: "runtime", message, fix: "Unset DOCKER_CERT_PATH, and give each tcp:// engine its tls" }];
  }
  if (DOCKER_HOST && !/^\w+:\/\/./.test(DOCKER_HOST)) {
    const message = "Pulumi's Docker plugin does not read the short forms of DOCKER_HOST";
    return [{ path: "runtime", message, fix: `Set DOCKER_HOST to ${fullAddressOf(DOCKER_HOST)}` }];
  }
  if (!engine.tls || !DOCKER_HOST || fullAddressOf(DOCKER_HOST) === engine.host) return [];
  const message = `Pulumi's Docker plugin cannot reach ${engine.host} by TLS while DOCKER_HOST names another engine`;
  return [{ path: "runtime", message, fix: "Unset DOCKER_HOST, and give every party its engine" }];
}

/** Under `localDev`, a Linux engine must publish ports on its bridge. */
async function unfitForLocalDev(engine: Engine, { plan }: Deployment): Promise<Problem[]> {
  if (!plan.localDev) return [];
  const { isRootless, isPodman, isDesktop } = await detectTraits(engine);
  if (isDesktop || !(isRootless || isPodman)) return [];
  const message = `${isPodman ? "Podman" : "rootless Docker"} cannot publish ports where ${DOCKER_HOST_NAME} leads`;
  return [{ path: "localDev", message, fix: "Leave it out: containers reach each other by name" }];
}

/** Prometheus finds `fabricx metrics` at the engine's bridge, which rootless and virtual engines keep to themselves. */
async function metricsOutOfReach(engine: Engine, { plan }: Deployment, site: string): Promise<Problem[]> {
  const hasPrometheus = plan.nodes.some((node) => node.role === "prometheus" && node.site === site);
  const isOnLoopback = plan.claims.some(({ node, address }) => node === "metrics" && address === LOOPBACK);
  const bridge = hasPrometheus && isOnLoopback ? await findBridgeAddress(engine) : undefined;
  if (bridge === undefined || (await whyCannotListen(bridge, 0)) === undefined) return [];
  return [
    {
      path: "monitoring.metricsHost",
      message: `Prometheus could not reach "fabricx metrics", since the engine's bridge ${bridge} is not on this machine`,
      fix: "Give an address of this machine that containers can reach",
    },
  ];
}

export async function inspectSite(deployment: Deployment, name: string, site: Site): Promise<Inspection> {
  const engine = Engine.at(site.engine);
  const nodes = deployment.plan.nodes.filter((node) => node.site === name);
  try {
    const objects = await listObjects(engine, ENGINE_TIMEOUT_MS);
    const images = [...new Set(nodes.flatMap(({ image }) => image ?? []))];
    const missing = await Promise.all(images.map((image) => missingImage(engine, site, image)));
    const isRunning = ({ dnsName }: SummaryNode) =>
      objects.some((each) => each.name === dnsName && each.isRunning && each.owner === deployment.place.owner);
    return {
      problems: [
        ...misleadingEnvironment(site),
        ...unreachableByLoopback(site, nodes),
        ...(await unfitForLocalDev(engine, deployment)),
        ...(await metricsOutOfReach(engine, deployment, name)),
        ...takenNames(deployment, nodes, objects),
        ...missing.flat(),
      ],
      isReachable: true,
      running: [...nodes, ...(deployment.previous?.nodes ?? [])].filter(isRunning).map((node) => node.name),
    };
  } catch (error) {
    if (!(error instanceof RuntimeUnreachableError)) throw error;
    return { problems: [{ path: "runtime", message: error.problem, fix: error.fix }], isReachable: false, running: [] };
  }
}
