import * as pulumi from "@pulumi/pulumi";
import { restartOrder } from "../../lib/lifecycle/restart-order.js";
import { loadNetwork, readManifest } from "../../lib/manifest/store.js";
import type { Place } from "../../lib/model/manifest.js";
import { folderOf } from "../../lib/model/network.js";
import { isRendered } from "../../lib/plan/summary.js";
import { resolvedValue, unrecorded } from "../pulumi-internals.js";
import { declareResource } from "../resource.js";
import {
  type AnyChannel,
  declareParty,
  digestOfRuns,
  filesFor,
  type NodeResource,
  type NodesContext,
} from "./nodes.js";

async function turnsAt(place: Place, partyIds: readonly number[]): Promise<number[]> {
  const folder = folderOf(place);
  return readManifest(folder) ? restartOrder(loadNetwork(folder, { evenIfRestoring: true }), partyIds) : [...partyIds];
}

/** A new network starts all at once. After that, each party waits until the one before it is back and has caught up. */
export function declareNodes(context: NodesContext, channel: AnyChannel): NodeResource[] {
  const { plan, place, parent, manifest } = context;
  const partyIds = [...new Set(plan.nodes.map(({ partyId }) => partyId))];
  const opening = channel.declareOpening(manifest);
  // The manifest's files are there once its id is known.
  const turns = pulumi
    .all([manifest.id, channel.isNew, place])
    .apply(([, isNew, known]) =>
      isNew || isRendered(plan) ? Promise.resolve<number[]>([]) : turnsAt(known, partyIds),
    );
  const gates = new Map<number | undefined, pulumi.Resource>();
  return partyIds.flatMap((partyId) => {
    // By the time that the turns are known, every gate has been declared.
    const before = resolvedValue(turns).then((order = []) => [gates.get(order[order.indexOf(partyId) - 1]) ?? opening]);
    const turn = channel.declareSeat(partyId, before, (node) => filesFor(context, node));
    const nodes = declareParty(context, partyId, turn);
    if (isRendered(plan)) return nodes;
    const later = turns.apply((order) => order.slice(order.indexOf(partyId) + 1));
    // Recorded, the nodes would multiply the paths that Pulumi walks with each party.
    const inputs = { place, partyId, later, runs: unrecorded(digestOfRuns(nodes)) };
    gates.set(
      partyId,
      declareResource("Gate", `${plan.name}-p${partyId}-level`, inputs, [], {
        parent,
        dependsOn: turn.after,
        protect: plan.protect || undefined,
      }),
    );
    return nodes;
  });
}
