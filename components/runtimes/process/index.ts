import type { Manifest } from "../../../lib/model/manifest.js";
import { processFolderOf } from "../../../lib/model/network.js";
import type { Plan } from "../../../lib/model/plan.js";
import type { SiteContext, SiteResources } from "../runtime.js";

/** A process needs no resource besides its `Node`. */
export function processResources({ place }: SiteContext): SiteResources {
  return {
    locate: ({ name }) => ({ kind: "process", folder: place.apply((known) => processFolderOf(known, name)) }),
    declare: () => "",
  };
}

export function processOptionsOf({ nodes }: Plan): Manifest["processes"] {
  const runtimes = nodes.flatMap(({ runtime }) => (runtime.kind === "process" ? [runtime] : []));
  const restartAfterCrash = runtimes.every((each) => each.restartAfterCrash !== false);
  const startAtBoot = nodes.some(({ runtime }) => "startAtBoot" in runtime && runtime.startAtBoot);
  return restartAfterCrash && !startAtBoot ? undefined : { restartAfterCrash, startAtBoot };
}
