import { json } from "node:stream/consumers";
import type { KubernetesRuntime } from "../../args/runtime.js";
import type { NamespaceUse } from "../../model/summary.js";
import type { SiteSurvey } from "../contract/deploying.js";
import { Cluster } from "./cluster.js";
import { missingRights } from "./rights.js";
import { clusterNameOf } from "./rules.js";

export async function surveyCluster(runtime: KubernetesRuntime, rooms: readonly NamespaceUse[]): Promise<SiteSurvey> {
  const { context, kubeconfig, renderTo } = runtime;
  const name = clusterNameOf(runtime);
  if (renderTo !== undefined) return { description: `files in ${renderTo}`, wasAsked: true, problems: [] };
  if (typeof kubeconfig === "object") return { description: `cluster "${name}"`, wasAsked: false, problems: [] };
  const cluster = Cluster.at({ name, context, kubeconfig });
  const response = await cluster.open("GET", "/version");
  const clockAheadMs =
    response?.headers.date === undefined ? undefined : Date.parse(response.headers.date) - Date.now();
  const { gitVersion = "" } = (response ? await json(response) : {}) as { gitVersion?: string };
  const problems = await Promise.all(rooms.map((room) => missingRights(cluster, room)));
  return {
    description: `Kubernetes ${gitVersion} at ${cluster.server}`,
    wasAsked: true,
    problems: problems.flat(),
    clockAheadMs,
  };
}
