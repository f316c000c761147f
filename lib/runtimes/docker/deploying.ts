import type { DockerRuntime } from "../../args/runtime.js";
import type { Deployment } from "../../model/deployment.js";
import type { Deploying } from "../contract/deploying.js";
import { Engine } from "./engine.js";
import { removeOwned } from "./inventory.js";
import { inspectSite } from "./preflight.js";
import { surveyEngine } from "./survey.js";
import { detectTraits, type EngineTraits, findBridgeAddress } from "./traits.js";

const SNAP_NOTICE =
  "Docker is installed as a snap, which starts no container that has no-new-privileges. The containers go without it.";

/** The names of the sites whose engine has this trait. */
async function findSites(sites: Deployment["sites"], trait: keyof EngineTraits): Promise<string[]> {
  const names: string[] = [];
  for (const [name, { engine }] of Object.entries(sites)) {
    if ((await detectTraits(Engine.at(engine)))[trait]) names.push(name);
  }
  return names;
}

export const deploying: Deploying = {
  async inspect(deployment) {
    const sites = Object.entries(deployment.sites);
    const reports = await Promise.all(sites.map(([name, site]) => inspectSite(deployment, name, site)));
    return {
      problems: reports.flatMap(({ problems }) => problems),
      isReachable: reports.every(({ isReachable }) => isReachable),
      running: reports.flatMap(({ running }) => running),
    };
  },

  survey: ([{ runtime }]) => surveyEngine(runtime as DockerRuntime),

  async observe({ plan, sites }, before) {
    if (Object.keys(sites).length === 0) return {};
    const prometheus = plan.nodes.find(({ role }) => role === "prometheus");
    const site = plan.localDev ? Object.values(sites)[0] : prometheus && sites[prometheus.site];
    const snapSites = await findSites(sites, "isSnap");
    if (snapSites.length > (before.snapSites?.length ?? 0)) console.error(SNAP_NOTICE);
    const bridgeAddress = site && (await findBridgeAddress(Engine.at(site.engine)));
    return { bridgeAddress, snapSites, podmanSites: await findSites(sites, "isPodman") };
  },

  async removeNetwork({ place, sites }) {
    for (const { engine } of Object.values(sites)) await removeOwned(Engine.at(engine), place.owner);
  },

  // Docker would refuse to make a second container or network of the same name.
  async removeUnrecorded({ place, sites }, recordedIds) {
    for (const { engine } of Object.values(sites)) {
      await removeOwned(Engine.at(engine), place.owner, ({ kind, id }) => kind !== "volume" && !recordedIds.has(id));
    }
  },
};
