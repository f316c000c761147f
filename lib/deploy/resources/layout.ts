import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { partyIdsOf, readConfigBlock } from "../../channel/config-block.js";
import { GENESIS_FORMAT } from "../../channel/genesis.js";
import { observedConfig } from "../../lifecycle/live-config.js";
import { readOwnership, writeOwnership } from "../../manifest/ownership.js";
import { genesisPath } from "../../manifest/store.js";
import type { Deployment, History, IgnoredProvider } from "../../model/deployment.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import type { PlanSummary } from "../../model/summary.js";
import { readIfPresent } from "../../os/files.js";
import { homeFolder } from "../../os/folders.js";
import { isKnown, UNKNOWN } from "../../os/pulumi-internals.js";
import type { Observations } from "../../runtimes/contract/deploying.js";
import { runtimeAt, RUNTIMES } from "../../runtimes/registry.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import { limitsOfChange, removedNamespaceNotices } from "../notices.js";
import { observe, preflight } from "../preflight/index.js";
import type { Refusable, ResourceSteps } from "../resource.js";

const STATE_FORMAT = 1;

export interface Inputs extends Pick<Deployment, "sites" | "clusters" | "databases">, Observations, Refusable {
  readonly stack: string;
  readonly plan: PlanSummary;
  readonly ignoredProviders?: readonly IgnoredProvider[];
  /** The program keeps some of the network's resources at `destroy`. */
  readonly isRetaining?: boolean;
  // `check` fills these in. As inputs they stay known in a preview, and so does everything that uses them.
  readonly format?: number;
  readonly place?: Place;
  readonly history?: History;
}

export interface Outputs extends Required<Pick<Inputs, "format" | "place" | "sites" | "clusters" | "bridgeAddress">> {
  readonly snapSites: Inputs["snapSites"];
  readonly podmanSites: Inputs["podmanSites"];
  readonly isRetaining?: boolean;
  readonly rooms: PlanSummary["rooms"];
  readonly digest: string;
}

// Only a restore moves a network to another home, and that is no change.
function digestOfInputs(inputs: Inputs): string {
  const { stack, plan, sites, clusters, place, bridgeAddress, snapSites, podmanSites, isRetaining } = inputs;
  return digestOf({
    stack,
    plan,
    sites,
    clusters,
    place: { ...place, home: undefined },
    bridgeAddress,
    snapSites,
    podmanSites,
    isRetaining,
  });
}

function placeFor(olds: Inputs | undefined, { plan }: Inputs): Place {
  const hasProcesses = plan.nodes.some(({ site }) => runtimeAt(site).capabilities.isLocal);
  return {
    network: plan.network,
    owner: olds?.place?.owner ?? randomBytes(12).toString("hex"),
    home: olds?.place?.home ?? (hasProcesses ? homeFolder() : undefined),
  };
}

/** How it is once the plan is in force. */
function historyAfter({ parties, organisations, consortium }: PlanSummary, before?: History): History {
  const partyIds = parties.map(({ partyId }) => partyId);
  const highestPartyIdEver = Math.max(before?.highestPartyIdEver ?? 0, ...partyIds);
  const origin = before ?? {
    founders: consortium?.mspIds ?? Object.keys(organisations),
    genesisFormat: GENESIS_FORMAT,
  };
  return { ...origin, partyIds, highestPartyIdEver };
}

/** In a consortium, the stack may be older than the genesis block, or younger. */
function foundersAt(place: Place): Pick<History, "founders"> | undefined {
  const genesis = readIfPresent(genesisPath(folderOf(place)));
  return genesis && { founders: readConfigBlock(genesis).spec.organisations.map(({ mspId }) => mspId) };
}

/** The channel knows better than the state, which a run that died has left ahead of it. */
async function historyBefore(olds: Inputs | undefined, place: Place): Promise<History | undefined> {
  const live = olds?.plan.isChangeable ? await observedConfig(folderOf(place)) : undefined;
  const seen = live && {
    partyIds: partyIdsOf(live.spec),
    highestPartyIdEver: live.spec.highestPartyIdEver,
    isReconfigured: live.number > 0 || undefined,
  };
  return olds?.history && { ...olds.history, ...seen, ...(olds.plan.consortium && foundersAt(place)) };
}

/** A network that exists is where it is, so it only gets a warning. */
function reportIgnoredProviders(olds: Inputs | undefined, { ignoredProviders = [] }: Inputs): void {
  for (const { kind, argument } of ignoredProviders) {
    const text =
      `The network was given a ${kind} provider, but makes its own, which uses this machine's default. ` +
      `Say where the nodes run with runtime.${argument}, which may be an output.`;
    if (!olds) throw new FabricXError(text);
    console.error(text);
  }
}

/** In a preview with an unknown argument. `up` calls `check` again with the plan, before it touches anything. */
function awaitingPlan(olds: Inputs | undefined, news: Inputs): Inputs {
  const unknown = {
    history: UNKNOWN,
    servers: UNKNOWN,
    bridgeAddress: UNKNOWN,
    snapSites: UNKNOWN,
    podmanSites: UNKNOWN,
  };
  return { ...news, ...unknown, format: STATE_FORMAT, place: olds?.place ?? UNKNOWN } as unknown as Inputs;
}

/** A network's first resource and its last: it checks the plan against the world, and sweeps up at the end. */
export const layout: ResourceSteps<Inputs, Outputs> = {
  async check(olds, news) {
    if ((olds?.format ?? 0) > STATE_FORMAT) {
      throw new FabricXError("A later release of pulumi-fabric-x wrote this stack's state. Upgrade the library.");
    }
    const { plan, sites, clusters, databases } = news;
    reportIgnoredProviders(olds, news);
    if (!isKnown(plan)) return awaitingPlan(olds, news);
    const place = placeFor(olds, news);
    const canLook = isKnown([sites, clusters, databases]);
    const history = await historyBefore(olds, place);
    const earlier = {
      history,
      previous: olds?.plan,
      previousDatabases: olds?.databases,
      previousServers: olds?.servers,
    };
    const deployment = { place, plan, sites, clusters, databases, ...earlier };
    await preflight(deployment, canLook);
    if (olds) {
      // The folder is only a copy for a network on Docker, so a new machine gets it without a change.
      if (!readOwnership(folderOf(place))) writeOwnership(place, olds.stack, olds.plan.claims);
      for (const notice of removedNamespaceNotices(olds.plan, plan)) console.error(notice);
      for (const { subject, text } of limitsOfChange(olds.plan, plan, history)) console.error(`${subject} ${text}.`);
    }
    const before = { snapSites: olds?.snapSites, podmanSites: olds?.podmanSites, servers: olds?.servers };
    const {
      bridgeAddress,
      snapSites = [],
      podmanSites = [],
      servers,
    }: Observations = canLook ? await observe(deployment, before) : before;
    return {
      ...news,
      format: STATE_FORMAT,
      place,
      servers,
      history: historyAfter(plan, history),
      bridgeAddress: bridgeAddress ?? "",
      ...(Object.keys(sites).length > 0 && { snapSites, podmanSites }),
    };
  },
  diff: (olds, news) => (olds.digest === digestOfInputs(news) ? "same" : "update"),
  create(news) {
    const { stack, plan, sites, clusters, place, bridgeAddress, snapSites, format } = news as Required<Inputs>;
    writeOwnership(place, stack, plan.claims);
    return {
      format,
      place,
      sites,
      clusters,
      rooms: plan.rooms,
      isRetaining: news.isRetaining,
      bridgeAddress,
      snapSites,
      podmanSites: news.podmanSites,
      digest: digestOfInputs(news),
    };
  },
  // A killed `up` can leave nodes that the state never learned of.
  async delete({ place, sites, clusters, rooms, isRetaining }) {
    if (isRetaining) return;
    const folder = folderOf(place);
    const ownsFolder = (readOwnership(folder)?.owner ?? place.owner) === place.owner;
    for (const runtime of RUNTIMES) {
      await (await runtime.deploying()).removeNetwork({ place, sites, clusters, rooms, ownsFolder });
    }
    if (ownsFolder) rmSync(folder, { recursive: true, force: true });
  },
};
