import { isIPv4 } from "node:net";
import { isOrderingRole, servesClients } from "../../args/roles.js";
import type { DockerRuntime } from "../../args/runtime.js";
import {
  bindAddress,
  certificateNames,
  containerHost,
  DOCKER_HOST_NAME,
  externalHostOf,
  scrapedFromOutside,
} from "../../model/addresses.js";
import type { Group, Plan } from "../../model/plan.js";
import { THIS_MACHINE } from "../../model/summary.js";
import { EVERY_ADDRESS, isLoopback, LOOPBACK } from "../../os/sockets.js";
import type { Problem } from "../../util/errors.js";
import type { Placed, Planning } from "../contract/planning.js";
import { loginWarnings } from "./registries.js";

/** The machine of an engine at this address, or of the default one. */
export function machineOfEngine(address: string | undefined): string {
  if (!address || address.startsWith("unix:")) return THIS_MACHINE;
  const { hostname } = new URL(address);
  return isLoopback(hostname) || hostname === "[::1]" ? THIS_MACHINE : hostname;
}

function tlsProblems({ path, runtime: { engine, tls } }: Placed<Group, DockerRuntime>): Problem[] {
  const problem = (message: string, fix: string) => [{ path: `${path}.runtime.tls`, message, fix }];
  const isTcp = engine?.startsWith("tcp:") ?? false;
  if (isTcp && !tls)
    return problem("keys would travel to a tcp:// engine in clear", "Give tls, or use an ssh:// engine");
  if (tls && !isTcp) return problem("it has no effect without a tcp:// engine", "Set engine, or leave tls out");
  return [];
}

export const planning: Planning<DockerRuntime> = {
  inherit(outer, inner) {
    // An engine keeps its own credentials.
    const otherEngine: Partial<DockerRuntime> = inner.engine?.startsWith("tcp:") === false ? { tls: undefined } : {};
    return { ...outer, ...otherEngine, ...inner, images: { ...outer.images, ...inner.images } };
  },
  placeName: ({ engine }) => engine ?? "default",
  machine: ({ engine }) => machineOfEngine(engine),
  imageSource: (options) => options,
  nameOfThisMachine: DOCKER_HOST_NAME,

  addresses(group, { role, dnsName }, topology) {
    const externalHost = externalHostOf(group, role);
    const clientHost = externalHost ?? LOOPBACK;
    const host = containerHost(group, role, dnsName, topology);
    const isPublished = servesClients(role) || (isOrderingRole(role) && (topology.siteCount > 1 || host !== dnsName));
    return {
      host,
      clientHost,
      listenAddress: EVERY_ADDRESS,
      metricsListenAddress: EVERY_ADDRESS,
      publishAddress: isPublished ? bindAddress(externalHost) : undefined,
      tlsNames: isIPv4(clientHost) ? certificateNames(dnsName, host) : certificateNames(dnsName, host, clientHost),
    };
  },

  monitorAddresses: (dnsName) => ({
    host: dnsName,
    clientHost: LOOPBACK,
    listenAddress: EVERY_ADDRESS,
    // Neither Prometheus nor Grafana asks who is there.
    publishAddress: LOOPBACK,
  }),

  scraping: (node, prometheusSite) =>
    node.site === prometheusSite ? { scrapedAt: node.dnsName } : scrapedFromOutside(node),

  ports: ({ publishAddress, port, metricsPublishAddress, metricsPort }) => [
    { address: publishAddress, port },
    { address: metricsPublishAddress, port: metricsPort },
  ],

  problems: (groups) => groups.flatMap(tlsProblems),
  warnings: loginWarnings,
  summarize: (nodes) => ({
    siteLabels: Object.fromEntries(nodes.map(({ site }) => [site, siteLabelOf({ nodes }, site)])),
  }),

  plainSecrets: ({ tls, registryAuth }) => [
    ...(typeof tls?.key === "string" ? ["tls.key"] : []),
    ...(typeof registryAuth?.password === "string" ? ["registryAuth.password"] : []),
  ],

  placingArgument: ({ engine }) => (engine ? undefined : "engine"),

  placingVariable({ engine }) {
    if (engine || process.env.DOCKER_CONTEXT) return undefined;
    return { name: "DOCKER_HOST", ifEmpty: "the nodes would run on the runner's own engine" };
  },
};

/** An engine's resources are named after this. It is no address, so that a machine can move. */
export function siteLabelOf({ nodes }: Pick<Plan, "nodes">, site: string): string {
  const { partyId, role, isAtUsualSite } = nodes.find((node) => node.site === site)!;
  return isAtUsualSite ? "docker" : `p${partyId}${isOrderingRole(role) ? "" : "-committer"}-docker`;
}
