import type { KubernetesRuntime } from "../../args/runtime.js";
import type { Deployment } from "../../model/deployment.js";
import type { Deploying } from "../contract/deploying.js";
import { Cluster } from "./cluster.js";
import { clearNamespace } from "./inventory.js";
import { clusterProblems } from "./preflight.js";
import { surveyCluster } from "./survey.js";

function serversOf(sites: Deployment["clusters"]): Record<string, string> {
  const applied = Object.entries(sites).filter(([, { renderTo }]) => renderTo === undefined);
  return Object.fromEntries(applied.map(([name, { cluster }]) => [name, Cluster.at(cluster).server]));
}

export const deploying: Deploying = {
  async inspect(deployment) {
    const clusters = Object.entries(deployment.clusters);
    const problems = await Promise.all(clusters.map(([name, site]) => clusterProblems(deployment, name, site)));
    // A pod holds no port of a machine, and checks its data by itself.
    return { problems: problems.flat(), isReachable: true, running: [] };
  },

  survey([{ runtime, site }], { rooms }) {
    return surveyCluster(
      runtime as KubernetesRuntime,
      rooms.filter((room) => room.site === site),
    );
  },

  observe: ({ clusters }) => Promise.resolve({ servers: serversOf(clusters) }),

  async removeNetwork({ place, clusters, rooms }) {
    for (const room of rooms) {
      const { cluster, renderTo } = clusters[room.site]!;
      if (!renderTo) await clearNamespace(Cluster.at(cluster), room, place.owner);
    }
  },
};
