import { messageOf, type Problem } from "../errors.js";
import { Engine, loginHeaders } from "../nodes/docker/engine.js";
import { RuntimeUnreachableError } from "../nodes/unreachable.js";
import { type DockerObject, inventoryOf } from "../nodes/docker/inventory.js";
import { machineOf, THIS_MACHINE } from "../plan/port-claims.js";
import { isMonitorRole } from "../plan/roles.js";
import type { SummaryNode } from "../plan/summary.js";
import type { Deployment, Site } from "./context.js";

const ENGINE_TIMEOUT_MS = 20_000;
const MAX_NAMES_LISTED = 3;

export function dockerNetworkName(network: string): string {
  return `fabricx-${network.toLowerCase()}`;
}

/** What one engine says about a deployment. */
export interface SiteReport {
  readonly problems: readonly Problem[];
  readonly isReachable: boolean;
  /** Names of this network's nodes. */
  readonly running: readonly string[];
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
    { path: "name", message, fix: "Give this network another name, or remove what is there if it is not needed" },
  ];
}

async function missingImage(engine: Engine, { registryAuth }: Site, image: string): Promise<Problem[]> {
  if (await engine.get(`/images/${image}/json`)) return [];
  const headers = registryAuth && loginHeaders(registryAuth);
  const cause = await engine.get(`/distribution/${image}/json`, { headers, timeoutMs: ENGINE_TIMEOUT_MS }).then(
    (found) => (found ? undefined : "its registry does not have it"),
    (error: unknown) => (error instanceof RuntimeUnreachableError ? "its registry does not answer" : messageOf(error)),
  );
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
  const machine = machineOf({ runtime: { kind: "docker", engine: engine.host } });
  if (machine === THIS_MACHINE || nodes.every(({ externalHost, role }) => externalHost ?? isMonitorRole(role)))
    return [];
  const message = `the default Docker engine is on ${machine}, out of reach by loopback`;
  return [{ path: "parties", message, fix: "Give each party that machine's address as its host" }];
}

/** Given TLS keys, Pulumi's Docker plugin greets the engine in DOCKER_HOST with them, and fails with no cause. */
function misleadingEnvironment({ engine }: Site): Problem[] {
  const { DOCKER_HOST } = process.env;
  if (!engine.tls || !DOCKER_HOST || DOCKER_HOST === engine.host) return [];
  const message = `Pulumi's Docker plugin cannot reach ${engine.host} by TLS while DOCKER_HOST names another engine`;
  return [{ path: "runtime", message, fix: "Unset DOCKER_HOST, and give every party its engine" }];
}

export async function inspectSite(deployment: Deployment, name: string, site: Site): Promise<SiteReport> {
  const engine = Engine.at(site.engine);
  const nodes = deployment.plan.nodes.filter((node) => node.site === name);
  try {
    const objects = await inventoryOf(engine, ENGINE_TIMEOUT_MS);
    const images = [...new Set(nodes.flatMap(({ image }) => image ?? []))];
    const missing = await Promise.all(images.map((image) => missingImage(engine, site, image)));
    const isRunning = ({ dnsName }: SummaryNode) =>
      objects.some((each) => each.name === dnsName && each.isRunning && each.owner === deployment.place.owner);
    return {
      problems: [
        ...misleadingEnvironment(site),
        ...unreachableByLoopback(site, nodes),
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

/** Where `host.docker.internal` leads on a Linux engine. Docker Desktop forwards it to loopback by itself. */
export async function bridgeAddressOf({ engine: address }: Site): Promise<string | undefined> {
  const engine = Engine.at(address);
  const info = await engine.get<{ OperatingSystem: string }>("/info");
  if (info?.OperatingSystem.includes("Docker Desktop")) return undefined;
  const bridge = await engine.get<{ IPAM: { Config: { Subnet: string; Gateway?: string }[] } }>("/networks/bridge");
  const range = bridge?.IPAM.Config[0];
  // A bridge that was never used reports no gateway. It takes the first address.
  return range?.Gateway ?? range?.Subnet.replace(/\d+\/\d+$/, (last) => String(parseInt(last) + 1));
}
