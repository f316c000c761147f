import type { KubernetesRuntime } from "../../args/runtime.js";
import type { WorkloadLocation } from "../../model/locations.js";
import { expected } from "../../util/errors.js";
import type { Runtime } from "../contract/runtime.js";
import { PodDriver } from "./driver.js";
import { healers } from "./healers.js";
import { planning } from "./planning.js";
import { shipperReports } from "./shipper-reports.js";
import { PodStorage } from "./storage.js";
import { controllerFor, NodeWorkload, workloadLocation } from "./workload.js";

/** Each node is a StatefulSet or a Deployment with one pod. */
export const kubernetes: Runtime<KubernetesRuntime, WorkloadLocation> = {
  capabilities: {
    unit: "pod",
    isLocal: false,
    declaresFiles: true,
    showsData: false,
    publishesPorts: false,
    reservesResources: true,
    runsDevOrderer: false,
    storesSecrets: true,
    runsOurImage: true,
  },
  planning,
  locations: {
    planned: ({ place, clusters }, node) => ({
      ...workloadLocation(node),
      cluster: expected(clusters[node.site], `site ${node.site}`).cluster,
      owner: place.owner,
    }),
    beside: (location, { role, dnsName }) => ({ ...location, workload: dnsName, controller: controllerFor(role) }),
    withoutKeys: (location) => ({ ...location, cluster: { ...location.cluster, kubeconfig: undefined } }),
    withKeys: (location, { kubeconfigs }) => ({
      ...location,
      cluster: { ...location.cluster, kubeconfig: kubeconfigs?.[location.cluster.name] },
    }),
  },
  driver: ({ location }) => new PodDriver(location),
  storage: (node, cancellation) => new PodStorage(node, node.location, cancellation),
  async forward(location, port, socket, onFound) {
    const { forward } = await import("./streams.js");
    const pod = await new NodeWorkload(location).runningPod();
    if (!pod) throw new Error("it has no running pod");
    onFound();
    await forward(pod, port, socket);
  },
  scheduledRuns: async (location, network) => (await import("./cron-jobs.js")).runsOfCronJobs(location, network),
  shipperReports,
  healers,
  lock: async (location, network, task) => (await import("./lease.js")).takeLease(location, network, task),
  deploying: async () => (await import("./deploying.js")).deploying,
  restoring: async () => (await import("./restoring.js")).restoring,
};
