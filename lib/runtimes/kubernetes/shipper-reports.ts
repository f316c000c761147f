import { hostname } from "node:os";
import type { WorkloadLocation } from "../../model/locations.js";
import { LABELS } from "../contract/labels.js";
import type { ShipperReports } from "../contract/runtime.js";
import { Cluster } from "./cluster.js";
import { pathOf, selectorOf } from "./objects.js";

const ANNOTATION = "fabric-x.report";

/** A shipper writes its report on its own pod, where all who may list pods can read it. */
export const shipperReports: ShipperReports<WorkloadLocation> = {
  async publish({ cluster, namespace }, text) {
    const metadata = { annotations: { [ANNOTATION]: text } };
    await Cluster.at(cluster).merge(pathOf("Pod", namespace, hostname()), { metadata });
  },
  async read({ cluster, namespace, owner }, network) {
    const labelSelector = `${selectorOf({ [LABELS.owner]: owner })},${LABELS.shipper}`;
    const pods = await Cluster.at(cluster).list("Pod", namespace, { labelSelector });
    return pods.map(({ metadata: { labels, annotations } }) => ({
      job: labels![LABELS.shipper]!.slice(network.length + 1, -"-shipper".length),
      text: annotations?.[ANNOTATION],
    }));
  },
};
