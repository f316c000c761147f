import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { FabricXError } from "../../lib/errors.js";
import { readOwnership, writeOwnership } from "../../lib/manifest/ownership.js";
import { folderOf, nodesFolderOf } from "../../lib/manifest/store.js";
import type { Place } from "../../lib/manifest/types.js";
import { Engine } from "../../lib/nodes/docker/engine.js";
import { removeOwned } from "../../lib/nodes/docker/inventory.js";
import { ProcessDriver } from "../../lib/nodes/process/driver.js";
import type { PlanSummary } from "../../lib/plan/summary.js";
import { removedNamespaceNotices } from "../../lib/preflight/changes.js";
import { processFolderOf, type Site } from "../../lib/preflight/context.js";
import { bridgeAddressOf } from "../../lib/preflight/docker.js";
import { preflight } from "../../lib/preflight/index.js";
import { digestOf } from "../../lib/system/digest.js";
import { listIfPresent } from "../../lib/system/files.js";
import { homeFolder } from "../../lib/system/folders.js";
import { isKnown, type Provider } from "./provider.js";

const STATE_FORMAT = 1;

export interface Inputs {
  readonly stack: string;
  readonly plan: PlanSummary;
  readonly sites: Readonly<Record<string, Site>>;
  // `check` fills these in. As inputs they stay known in a preview, and so does everything that uses them.
  readonly format?: number;
  readonly place?: Place;
  readonly bridgeAddress?: string;
}

export interface Outputs extends Required<Pick<Inputs, "format" | "place" | "sites" | "bridgeAddress">> {
  readonly digest: string;
}

// Only a restore moves a network to another home, and that is no change.
const digestOfInputs = ({ stack, plan, sites, place, bridgeAddress }: Inputs) =>
  digestOf({ stack, plan, sites, place: { ...place, home: undefined }, bridgeAddress });

function placeFor(olds: Inputs | undefined, { plan }: Inputs): Place {
  const hasProcesses = plan.nodes.some(({ site }) => site === "process");
  return {
    network: plan.network,
    owner: olds?.place?.owner ?? randomBytes(12).toString("hex"),
    home: olds?.place?.home ?? (hasProcesses ? homeFolder() : undefined),
  };
}

/** A network's first resource and its last: it checks the plan against the world, and sweeps up at the end. */
export const layout: Provider<Inputs, Outputs> = {
  async check(olds, news) {
    if ((olds?.format ?? 0) > STATE_FORMAT) {
      throw new FabricXError("A later release of pulumi-fabric-x wrote this stack's state. Upgrade the library.");
    }
    const { plan, sites } = news;
    const place = placeFor(olds, news);
    const canLook = isKnown(sites);
    await preflight({ place, plan, sites, previous: olds?.plan }, canLook);
    if (olds) {
      // The folder is only a copy for a network on Docker, so a new machine gets it without a change.
      if (!readOwnership(folderOf(place))) writeOwnership(place, olds.stack, olds.plan.claims);
      for (const notice of removedNamespaceNotices(olds.plan, plan)) console.error(notice);
    }
    const [site] = Object.values(sites);
    const bridgeAddress = plan.localDev && site && canLook ? await bridgeAddressOf(site) : undefined;
    return { ...news, format: STATE_FORMAT, place, bridgeAddress: bridgeAddress ?? "" };
  },
  diff: (olds, news) => (olds.digest === digestOfInputs(news) ? "same" : "update"),
  create(news) {
    const { stack, plan, sites, place, bridgeAddress, format } = news as Required<Inputs>;
    writeOwnership(place, stack, plan.claims);
    return { format, place, sites, bridgeAddress, digest: digestOfInputs(news) };
  },
  // A killed `up` can leave nodes that the state never learned of.
  async delete({ place, sites }) {
    for (const { engine } of Object.values(sites)) await removeOwned(Engine.at(engine), place.owner);
    const folder = folderOf(place);
    if ((readOwnership(folder)?.owner ?? place.owner) !== place.owner) return;
    for (const name of listIfPresent(nodesFolderOf(place))) {
      await new ProcessDriver({ name, port: 0, listenAddress: "" }, processFolderOf(place, name)).remove();
    }
    rmSync(folder, { recursive: true, force: true });
  },
};
