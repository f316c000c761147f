import { withBroadcastHost } from "../../channel/applications.js";
import { type ChannelConfig, partyIdsOf } from "../../channel/config-block.js";
import { packBlock } from "../../channel/packing.js";
import * as steps from "../../channel/steps.js";
import type { ChannelNode } from "../../channel/types.js";
import { startNodes, stopNodes } from "../../lifecycle/control.js";
import { expiredQuorum } from "../../lifecycle/expiry.js";
import { pauseHealers } from "../../lifecycle/healers.js";
import { observedConfig } from "../../lifecycle/live-config.js";
import { downParties, reconfigure, waitUntilPending } from "../../lifecycle/reconfigure.js";
import { letPartiesCatchUp, proveServing, waitForEveryParty } from "../../lifecycle/serving.js";
import { latestConfigBlock, loadNetwork } from "../../manifest/store.js";
import { endTransition, loadInTransition, withChannelParties } from "../../manifest/transition.js";
import type { Place } from "../../model/manifest.js";
import { folderOf, type Network } from "../../model/network.js";
import { nodeName } from "../../model/node-names.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { runningNodes } from "../../runtimes/nodes.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import type { ResourceSteps } from "../resource.js";

// The three stages of a change to the channel. See lib/channel/steps.ts.

interface Stage {
  readonly place: Place;
  /** This run made the genesis block, so there is nothing to change and nobody to ask. */
  readonly isNew: boolean;
}

/** What is there only for applications rides along with a change, and causes none. */
const digestOfStage = (inputs: Stage) =>
  digestOf({
    ...inputs,
    place: undefined,
    isNew: undefined,
    knownCerts: undefined,
    clientHost: undefined,
    renewal: undefined,
  });

/** The channel is asked too, since it may have been restored, or changed by a run that died. */
async function compareWithChannel(
  olds: { digest: string },
  news: Stage,
  nextStep: (current: ChannelConfig["spec"]) => unknown,
) {
  if (!isKnown(news) || olds.digest !== digestOfStage(news)) return "update";
  const live = await observedConfig(folderOf(news.place));
  return live && nextStep(live.spec) ? "update" : "same";
}

export interface OpeningInputs extends Stage, steps.Wanted {
  /** All parties' nodes, when an expired quorum may be renewed. `check` takes it out unless there is one. */
  readonly renewal?: readonly ChannelNode[];
}

async function checkRenewal(olds: OpeningInputs | undefined, news: OpeningInputs): Promise<OpeningInputs | void> {
  if (!news.renewal) return;
  if (!olds || (await expiredQuorum(loadNetwork(folderOf(olds.place)))).length === 0) {
    return { ...news, renewal: undefined };
  }
  const isChanged = (key: keyof steps.Wanted) => isKnown(news[key]) && digestOf(olds[key]) !== digestOf(news[key]);
  if (!(["partyIds", "organisations", "batching", "consensus"] as const).some(isChanged)) return;
  throw new FabricXError(
    "Expired certificates cannot be renewed together with a change of the parties, their CAs or the channel's settings. " +
      'Undo that change, run "up", and then make it again.',
  );
}

async function renewExpired(network: Network, nodes: readonly ChannelNode[]): Promise<void> {
  const { pinWhileStopped } = await import("../../workarounds/expired-quorum/index.js");
  await stopNodes(network.nodes);
  await pinWhileStopped(network, nodes, console.error);
}

export async function restartBatchers(network: Network, partyIds: readonly number[]): Promise<void> {
  const routers = await runningNodes(network.nodes.filter(({ role }) => role === "router"));
  const batchers = network.nodes.filter(
    ({ role, partyId }) =>
      role === "batcher" && partyIds.includes(partyId) && routers.some((each) => each.partyId === partyId),
  );
  await waitUntilPending(batchers);
  await stopNodes(batchers);
  await startNodes(network, batchers);
}

async function open(news: OpeningInputs, earlier?: steps.Wanted["batching"]) {
  const outputs = { digest: digestOfStage(news), batching: news.batching };
  if (news.isNew) return outputs;
  const network = loadInTransition(folderOf(news.place));
  if (news.renewal) await renewExpired(network, news.renewal);
  const down = await downParties(
    network,
    withChannelParties(network).manifest.parties.map(({ partyId }) => partyId),
  );
  // A run that died may have changed the channel and left the batchers waiting.
  let mustRestart = earlier !== undefined && steps.needsBatcherRestart(earlier, news.batching);
  const { spec } = await reconfigure(network, (current) => steps.nextOpeningStep(current, news, down), {
    beforeEach: () => letPartiesCatchUp(network, console.error),
    async afterEach(before, after) {
      if (steps.needsBatcherRestart(before.spec.batching, after.spec.batching)) mustRestart = true;
      else await proveServing(network, console.error);
    },
  });
  if (!mustRestart) return outputs;
  await restartBatchers(network, partyIdsOf(spec));
  await proveServing(network, console.error);
  return outputs;
}

/** New organisations, CAs and revocations, and the settings that all parties share. */
export const opening: ResourceSteps<OpeningInputs, Awaited<ReturnType<typeof open>>> = {
  check: checkRenewal,
  diff: (olds, news) =>
    news.renewal ? "update" : compareWithChannel(olds, news, (current) => steps.nextOpeningStep(current, news)),
  create: (news) => open(news),
  update: (olds, news) => open(news, olds.batching),
};

export interface SeatInputs extends Stage {
  readonly partyId: number;
  readonly nodes: readonly ChannelNode[];
  /** That of its router. */
  readonly clientHost?: string;
  /** The party's nodes whose runtime must be given the config block, so that a new one gets the newest. */
  readonly blockFor: readonly string[];
}

/** One party's addresses and certificates in the channel. Its nodes restart after it. */
export const seat: ResourceSteps<SeatInputs, { digest: string; configBlock: string }> = {
  diff: (olds, news) => compareWithChannel(olds, news, (current) => steps.nextPartyStep(current, news.nodes)),
  async create(news) {
    const folder = folderOf(news.place);
    if (!news.isNew) {
      const network = loadInTransition(folder);
      const nodes = news.nodes.map((node) => withBroadcastHost(node, news.clientHost));
      await reconfigure(network, (current) => steps.nextPartyStep(current, nodes), {
        beforeEach: () => letPartiesCatchUp(network, console.error, news.partyId),
        afterEach({ spec }) {
          const names = steps
            .notInChannel(spec, news.nodes)
            .map(({ partyId, role, replica }) => nodeName(partyId, role, replica));
          return waitUntilPending(network.nodes.filter(({ name }) => names.includes(name)));
        },
      });
    }
    return {
      digest: digestOfStage(news),
      configBlock: news.blockFor.length > 0 ? packBlock(latestConfigBlock(folder)) : "",
    };
  },
};

export interface ClosingInputs extends Stage, Pick<steps.Wanted, "organisations" | "partyIds" | "knownCerts"> {
  /** So that every change of the manifest is closed. */
  readonly manifest: string;
}

export interface ClosingOutputs {
  readonly digest: string;
  /** Packed: the newest one, for exports. A state of format 1 may lack it. */
  readonly configBlock?: string;
}

/** Lists new certificates, and removes parties, organisations and CAs before Pulumi deletes their nodes and keys. */
export const closing: ResourceSteps<ClosingInputs, ClosingOutputs> = {
  diff: (olds, news) =>
    olds.configBlock ? compareWithChannel(olds, news, (current) => steps.nextClosingStep(current, news)) : "update",
  async create(news) {
    const folder = folderOf(news.place);
    if (!news.isNew) {
      const network = loadInTransition(folder);
      await reconfigure(network, (current) => steps.nextClosingStep(current, news), {
        beforeEach: () => letPartiesCatchUp(network, console.error),
        afterEach: () => proveServing(network, console.error),
      });
      await waitForEveryParty(loadNetwork(folder), console.error);
    }
    endTransition(folder);
    await pauseHealers(loadNetwork(folder), false);
    return { digest: digestOfStage(news), configBlock: packBlock(latestConfigBlock(folder)) };
  },
};
