import type { DockerRuntime } from "../../args/runtime.js";
import type { ContainerLocation } from "../../model/locations.js";
import { expected } from "../../util/errors.js";
import type { Runtime } from "../contract/runtime.js";
import { ContainerDriver } from "./driver.js";
import { planning } from "./planning.js";
import { ContainerStorage } from "./storage.js";

/** Each node is a container and a volume of one name, on any Docker engine. */
export const docker: Runtime<DockerRuntime, ContainerLocation> = {
  capabilities: {
    unit: "container",
    isLocal: false,
    declaresFiles: false,
    showsData: true,
    publishesPorts: true,
    reservesResources: false,
    runsDevOrderer: true,
    storesSecrets: false,
    runsOurImage: false,
  },
  planning,
  locations: {
    planned: ({ sites }, { dnsName, site }) => ({
      kind: "docker",
      container: dnsName,
      engine: expected(sites[site], `site ${site}`).engine,
    }),
    beside: (location, { dnsName }) => ({ ...location, container: dnsName }),
    withoutKeys: (location) => ({ ...location, engine: { ...location.engine, tls: undefined } }),
    withKeys: (location, { engineTls }) => ({
      ...location,
      engine: { ...location.engine, tls: engineTls[location.engine.host] },
    }),
  },
  driver: (node) => new ContainerDriver(node, node.location.container, node.location.engine),
  storage: (node, cancellation) =>
    new ContainerStorage(node, node.location.container, node.location.engine, cancellation),
  forward({ container, engine }, port, socket, onFound) {
    onFound();
    return new ContainerDriver({ port }, container, engine).forward(socket);
  },
  deploying: async () => (await import("./deploying.js")).deploying,
  restoring: async () => (await import("./restoring.js")).restoring,
};
