import type { WorkloadLocation } from "../../model/locations.js";
import type { Healers } from "../contract/runtime.js";
import { Cluster } from "./cluster.js";
import { type FileHolder, pathOf } from "./objects.js";

/** Of the healer's Deployment, and of all that it uses. */
export const healerNameOf = (network: string) => `${network.toLowerCase()}-healer`;

/** The notes are in a ConfigMap, which outlasts the healer's pod. */
export const healers: Healers<WorkloadLocation> = {
  homesAmong: (locations) =>
    locations.filter((each) => each === locations.find(({ cluster }) => cluster.name === each.cluster.name)),

  isHere: ({ cluster }) => process.env.FABRICX_OWN_CLUSTER === cluster.name,

  async read({ cluster, namespace }, network) {
    const found = await Cluster.at(cluster).get<FileHolder>("ConfigMap", namespace, healerNameOf(network));
    return { report: found?.data?.report, isPaused: found?.data?.paused === "true" };
  },

  async write({ cluster, namespace }, network, { report, isPaused }) {
    const data = { report, paused: isPaused?.toString() };
    await Cluster.at(cluster).merge(pathOf("ConfigMap", namespace, healerNameOf(network)), { data });
  },
};
