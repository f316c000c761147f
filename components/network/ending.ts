import * as pulumi from "@pulumi/pulumi";
import type { PublicFiles } from "../../lib/args/consortium.js";
import { isRendered } from "../../lib/plan/summary.js";
import { declareResource, resolved } from "../resource.js";
import type { Channel } from "./channel.js";
import { declareNamespaces } from "./namespaces.js";
import { digestOfRuns, type NodeResource, type NodesContext } from "./nodes.js";
import type { SharedChannel } from "./shared-channel.js";
import { declareSharedClosing } from "./shared-closing.js";
import { declareSharedNamespaces } from "./shared-namespaces.js";

/** What follows the nodes: the proof that they commit, the last changes to the channel, and the namespaces. */
export interface Ending {
  /** What the network's users must wait for. */
  readonly ready: pulumi.CustomResource;
  /** Packed: the one that is then in force. */
  readonly configBlock: pulumi.Output<string>;
  readonly namespaces: Record<string, pulumi.CustomResource>;
  readonly waitingFor: pulumi.Output<string[]>;
  readonly published: pulumi.Output<PublicFiles>;
  readonly fingerprints: pulumi.Output<Record<string, string>>;
}

export function endAlone(
  channel: Channel,
  { plan, planned, place, parent, manifest }: NodesContext,
  nodes: readonly NodeResource[],
  manifestDigest: pulumi.Output<string>,
  namespaceKeys: pulumi.Output<Record<string, string>>,
): Ending {
  const running = isRendered(plan)
    ? manifest
    : declareResource("Ready", `${plan.name}-ready`, { place, runs: digestOfRuns(nodes) }, [], { parent });
  const { ready, configBlock } = channel.declareClosing(manifestDigest, running);
  const namespaces = declareNamespaces(planned, place, namespaceKeys, { parent, dependsOn: [ready] });
  const none = resolved<Record<string, string>>({});
  return { ready, configBlock, namespaces, waitingFor: pulumi.output([]), published: none, fingerprints: none };
}

export function endInConsortium(
  channel: SharedChannel,
  nodes: readonly NodeResource[],
  manifest: pulumi.Resource,
): Ending {
  const running = channel.declareReady(digestOfRuns(nodes), manifest);
  const namespaces = declareSharedNamespaces(channel, running);
  const { closing, ...outputs } = declareSharedClosing(channel, [running, ...Object.values(namespaces)]);
  return { ...outputs, ready: closing, configBlock: channel.opening.configBlock, namespaces };
}
