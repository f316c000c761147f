import * as pulumi from "@pulumi/pulumi";
import { viewOf } from "../../lib/exporter/view.js";
import type { Credentials, Manifest } from "../../lib/model/manifest.js";
import { toJson } from "../../lib/os/files.js";
import type { Identity } from "../../lib/pki/types.js";
import { expected } from "../../lib/util/errors.js";
import { resolved } from "../resource.js";
import type { MonitoringContext } from "./monitoring.js";
import type { NodesContext } from "./nodes.js";

type HealingContext = NodesContext & Pick<MonitoringContext, "described">;

/** A healer at each site whose platform runs one. It reads the ledger as a client of the site's first organisation. */
export function declareHealers(context: HealingContext, ready: pulumi.Resource): pulumi.Resource[] {
  const { plan, parent, membership, manifest, described, resourcesOf } = context;
  if (typeof plan.healing !== "object") return [];
  const views = new Map<string, pulumi.Output<string>>();
  const declareView = (mspId: string) => {
    const party = membership.parties.find((each) => each.mspId === mspId);
    const request = { commonName: `healer@${mspId}`, role: "client", tlsNames: ["localhost"] } as const;
    const options = { parent, dependsOn: [manifest] };
    const { identity } = expected(party, mspId).issue(`${plan.name}-${mspId}-healer`, request, {}, options);
    const parts = resolved<[Manifest, Credentials, Identity]>([described.manifest, described.credentials, identity]);
    return pulumi.secret(parts.apply((known) => toJson(viewOf(...known))));
  };
  return [...new Set(plan.nodes.map(resourcesOf))].flatMap((site) => {
    if (!site.declareHealer) return [];
    const { mspId } = plan.nodes.find((node) => resourcesOf(node) === site)!;
    if (!views.has(mspId)) views.set(mspId, declareView(mspId));
    return [site.declareHealer({ view: views.get(mspId)!, after: ready })];
  });
}
