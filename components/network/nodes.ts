import * as pulumi from "@pulumi/pulumi";
import type { Place } from "../../lib/manifest/types.js";
import { commandOf, filesOf, mainConfigOf } from "../../lib/nodes/config/index.js";
import type { Material, NodeFiles } from "../../lib/nodes/config/material.js";
import type { NodeHandle } from "../../lib/nodes/driver.js";
import { holdsLedgerData, STARTS_AFTER, usesDatabase } from "../../lib/plan/roles.js";
import { isRendered } from "../../lib/plan/summary.js";
import type { Plan, PlannedNode } from "../../lib/plan/types.js";
import { digestOf } from "../../lib/system/digest.js";
import { declareResource, resolved, type Resource, type Wrapped } from "../resource.js";
import { secret } from "../runtimes/docker-sites.js";
import type { NodeRuntime } from "../runtimes/runtime.js";
import { transformed, type Transforms } from "../transform.js";
import type { Membership } from "./membership.js";

type NodeResource = Resource<"Node", "run">;

export interface NodesContext {
  readonly plan: Plan;
  readonly parent: pulumi.Resource;
  readonly place: pulumi.Output<Place>;
  readonly transform: Transforms;
  readonly membership: Membership;
  readonly runtimeOf: (node: PlannedNode) => NodeRuntime;
  readonly genesisHash: pulumi.Output<string>;
  /** Whether this run made the genesis block, so that there is no service to keep up yet. */
  readonly isNew: pulumi.Output<boolean>;
  readonly manifest: pulumi.Resource;
}

export function handleOf(node: PlannedNode, runtime: NodeRuntime, withKeys: boolean) {
  const { name, role, partyId, port, listenAddress } = node;
  return {
    name,
    role,
    partyId,
    port,
    listenAddress,
    location: runtime.locate(node, withKeys),
  } satisfies Wrapped<NodeHandle>;
}

export function digestOfRuns(nodes: readonly NodeResource[]): pulumi.Output<string> {
  return pulumi.all(nodes.map(({ run }) => run)).apply(digestOf);
}

function visibleConfig(files: NodeFiles): string {
  return mainConfigOf(files).replace(/^(\s*password:).*$/m, "$1 [secret]");
}

function filesFor({ plan, membership }: NodesContext, node: PlannedNode, password?: pulumi.Output<string>) {
  const played = node.role === "orderer" ? plan.channelNodes : [node];
  const material = resolved<Material>({
    organisations: membership.parties.map(({ organisation }) => organisation),
    identities: Object.fromEntries(played.map((each) => [each.name, membership.identityOf(each)])),
    databasePassword: node.role === "postgres" || usesDatabase(node.role) ? password : undefined,
  });
  return pulumi.secret(material.apply((known) => filesOf({ plan, node, material: known })));
}

function databasePasswordOf({ plan, membership, manifest }: NodesContext, partyId: number) {
  const external = plan.databases.find((each) => each.partyId === partyId);
  const own = plan.nodes.find((node) => node.partyId === partyId && node.role === "postgres");
  if (!own) return external && secret(external.password);
  return declareResource("Secret", `${plan.name}-${own.name}-password`, {}, ["value"], {
    parent: membership.groupOf(own),
    dependsOn: [manifest],
    additionalSecretOutputs: ["value"],
  }).value;
}

/** A rendered network has no `Node` resources, since nothing here starts it. */
function declareParty(context: NodesContext, partyId: number, after: pulumi.Output<pulumi.Resource[]>): NodeResource[] {
  const { plan, place, genesisHash, membership, transform, manifest } = context;
  const nodes = plan.nodes.filter((node) => node.partyId === partyId);
  const password = databasePasswordOf(context, partyId);

  const declared = new Map<PlannedNode, NodeResource[]>();
  const declareOnce = (node: PlannedNode): NodeResource[] =>
    declared.get(node) ?? declared.set(node, declareNode(node)).get(node)!;
  const declareNode = (node: PlannedNode): NodeResource[] => {
    const needed = nodes.filter(({ role }) => STARTS_AFTER[node.role]?.includes(role)).flatMap(declareOnce);
    const parent = membership.groupOf(node);
    const runtime = context.runtimeOf(node);
    const protectData = plan.protect && holdsLedgerData(node.role);
    const planned = commandOf(node, plan);
    const dependsOn = after.apply((earlier) => [...earlier, ...needed, manifest]);
    const [{ env }, options] = transformed(
      transform.node,
      { name: node.name, role: node.role, partyId },
      { env: { ...planned.env } },
      // Pulumi goes on past a protected resource, and spares only what that one depends on.
      { parent, dependsOn, protect: plan.protect || undefined },
    );
    const command = { ...planned, env };
    const files = filesFor(context, node, password);
    const revision = pulumi.unsecret(files.apply((all) => digestOf([all, command])));
    const instance = runtime.declare(node, command, { parent, after, protectData, files, revision });
    if (isRendered(plan)) return [];
    const inputs = {
      ...{ place, genesisHash, command, files, revision, instance },
      node: handleOf(node, runtime, true),
      config: pulumi.unsecret(files.apply(visibleConfig)),
    };
    return [(parent.nodes[node.name] = declareResource("Node", `${plan.name}-${node.name}`, inputs, ["run"], options))];
  };
  return nodes.flatMap(declareOnce);
}

/** A new network starts all at once. After that, each party waits until the one before it is back and level. */
export function declareNodes(context: NodesContext): NodeResource[] {
  const { plan, place, parent, isNew } = context;
  const partyIds = [...new Set(plan.nodes.map(({ partyId }) => partyId))];
  const all: NodeResource[] = [];
  const gates: pulumi.Resource[] = [];
  for (const partyId of partyIds) {
    const previous = gates.slice(-1);
    const after = isNew.apply((parallel) => (parallel ? [] : previous));
    const nodes = declareParty(context, partyId, after);
    all.push(...nodes);
    if (partyId === partyIds.at(-1) || isRendered(plan)) continue;
    const inputs = { place, partyId, runs: digestOfRuns(nodes) };
    gates.push(
      declareResource("Gate", `${plan.name}-p${partyId}-level`, inputs, [], {
        parent,
        protect: plan.protect || undefined,
      }),
    );
  }
  return all;
}
