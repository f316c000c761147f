import * as pulumi from "@pulumi/pulumi";
import type { Deployment } from "../../lib/model/deployment.js";
import type { Plan } from "../../lib/model/plan.js";
import { summarize } from "../../lib/plan/summary.js";
import type { Deferred } from "../deferred.js";
import { resourcesIn, together } from "../dependencies.js";
import { declareResource, type Wrapped } from "../resource.js";
import { ignoredProviders, sitesOf } from "../runtimes/index.js";
import { databasesOf } from "./manifest.js";

interface LayoutOptions extends Pick<pulumi.ResourceOptions, "dependsOn"> {
  readonly isRetaining: Promise<boolean>;
}

/** The network's first resource. All the others come after it, and so after whatever the arguments come from. */
export function declareLayout(planned: Deferred<Plan>, parent: pulumi.Resource, options: LayoutOptions) {
  const plan = planned.outline;
  const { accepted, refusal } = planned.forFirstResource();
  const sites = accepted.map(sitesOf);
  const inputs = {
    refusal,
    stack: `${pulumi.getProject()}/${pulumi.getStack()}`,
    plan: accepted.value(summarize),
    sites: sites.value(({ engines }) => engines) as Wrapped<Deployment["sites"]>,
    clusters: sites.value(({ clusters }) => clusters) as Wrapped<Deployment["clusters"]>,
    databases: accepted.value(databasesOf) as Wrapped<Deployment["databases"]>,
    ignoredProviders: ignoredProviders(plan, parent),
    isRetaining: pulumi.output(options.isRetaining).apply((is) => is || undefined),
  };
  return declareResource(
    "Layout",
    `${plan.name}-layout`,
    inputs,
    ["place", "bridgeAddress", "snapSites", "podmanSites"],
    {
      parent,
      protect: plan.protect || undefined,
      dependsOn: together(resourcesIn(options.dependsOn), planned.sources),
    },
  );
}
