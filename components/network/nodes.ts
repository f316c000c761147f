import * as pulumi from "@pulumi/pulumi";
import {
  holdsLedgerData,
  isCommitterRole,
  isMonitorRole,
  isOrderingRole,
  servesClients,
  STARTS_AFTER,
  usesDatabase,
} from "../../lib/args/roles.js";
import type { NodeHandle } from "../../lib/model/locations.js";
import type { Place } from "../../lib/model/manifest.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import { commandOf, type NodeCommand } from "../../lib/node-config/command.js";
import { filesOf, mainConfigOf } from "../../lib/node-config/index.js";
import type { Material, NodeFiles } from "../../lib/node-config/material.js";
import { ROOTS_FILE } from "../../lib/node-config/paths.js";
import { databaseUserOf } from "../../lib/node-config/postgres.js";
import { isRendered } from "../../lib/plan/summary.js";
import { digestOf } from "../../lib/util/digest.js";
import { deferredNode } from "../deferred-node.js";
import type { Deferred } from "../deferred.js";
import { type Earlier, together } from "../dependencies.js";
import { declareResource, resolved, type Resource, secret, type Wrapped } from "../resource.js";
import type { NodeOptions, SiteResources } from "../runtimes/runtime.js";
import { transformed, type Transforms } from "../transform.js";
import type { Channel } from "./channel.js";
import type { Membership } from "./membership.js";
import type { SharedChannel } from "./shared-channel.js";

export type NodeResource = Resource<"Node", "run">;

export type AnyChannel = Channel | SharedChannel;

export interface NodesContext {
  /** The outline of `planned`. */
  readonly plan: Plan;
  readonly planned: Deferred<Plan>;
  readonly parent: pulumi.Resource;
  readonly place: pulumi.Output<Place>;
  readonly transform: Transforms;
  readonly membership: Membership;
  readonly resourcesOf: (node: PlannedNode) => SiteResources;
  readonly genesisHash: pulumi.Output<string>;
  readonly manifest: pulumi.CustomResource;
  /** In a consortium. */
  readonly shared?: SharedChannel;
}

export function handleOf(
  { planned, resourcesOf }: Pick<NodesContext, "planned" | "resourcesOf">,
  node: PlannedNode,
  withKeys: boolean,
) {
  const { name, role, partyId } = node;
  const { port, listenAddress } = deferredNode(planned, node).fields(({ node: { port, listenAddress } }) => ({
    port,
    listenAddress,
  }));
  const location = resourcesOf(node).locate(node, withKeys);
  return { name, role, partyId, port, listenAddress, location } satisfies Wrapped<NodeHandle>;
}

export function digestOfRuns(nodes: readonly NodeResource[]): pulumi.Output<string> {
  return pulumi.all(nodes.map(({ run }) => run)).apply(digestOf);
}

function visibleConfig(files: NodeFiles): string {
  return mainConfigOf(files).replace(/^(\s*password:).*$/m, "$1 [secret]");
}

interface DatabaseLogin {
  readonly password: pulumi.Output<string>;
  /** What the party's nodes must wait for. */
  readonly resources: readonly pulumi.Resource[];
}

export function filesFor(
  { plan, planned, membership, shared }: NodesContext,
  node: PlannedNode,
  password?: pulumi.Output<string>,
) {
  const played = node.role === "orderer" ? plan.channelNodes : [node];
  // No more than the node needs, so that a preview does not show it restarting for another organisation's sake.
  const admitsEveryone = servesClients(node.role) && !isOrderingRole(node.role);
  const parties = membership.parties.filter(({ mspId }) => admitsEveryone || mspId === node.mspId);
  const material = resolved<Material>({
    organisations: shared && admitsEveryone ? shared.organisations : parties.map(({ organisation }) => organisation),
    identities: Object.fromEntries(played.map((each) => [each.name, (shared ?? membership).identityOf(each)])),
    databasePassword: node.role === "postgres" || usesDatabase(node.role) ? password : undefined,
  });
  const placed = deferredNode(planned, node);
  return pulumi.secret(material.apply((known) => placed.output((where) => filesOf({ ...where, material: known }))));
}

/** Each generation has resources of its own: Pulumi makes the new ones first, and deletes the old ones last. */
function declareLogin(context: NodesContext, partyId: number, after: Earlier): DatabaseLogin | undefined {
  const { plan, planned, place, membership, manifest } = context;
  const externalIn = ({ databases }: Plan) => databases.find((each) => each.partyId === partyId);
  const own = plan.nodes.find((node) => node.partyId === partyId && node.role === "postgres");
  if (!own) {
    if (!externalIn(plan)) return undefined;
    return { password: planned.output((known) => secret(externalIn(known)!.password)), resources: [] };
  }
  const generation = plan.databasePasswordGeneration;
  const parent = membership.groupOf(own);
  const nameOf = (what: string) => `${plan.name}-${own.name}-${what}${generation === 1 ? "" : `-${generation}`}`;
  const options = { parent, dependsOn: [manifest], additionalSecretOutputs: ["value"] };
  const { value: password } = declareResource("Secret", nameOf("password"), {}, ["value"], options);
  if (isRendered(plan)) return { password, resources: [] };
  const inputs = { place, node: own.name, username: databaseUserOf(generation), password };
  return { password, resources: [declareResource("Login", nameOf("login"), inputs, [], { parent, dependsOn: after })] };
}

type Turn = Pick<NodeOptions, "after" | "configBlock">;

interface NodeParts extends Turn, Pick<NodeOptions, "parent" | "files"> {
  readonly command: Deferred<NodeCommand>;
  /** The nodes that must listen first. */
  readonly needed: readonly NodeResource[];
}

/** A rendered network has no `Node` resources, since nothing here starts it. */
export function declareNode(context: NodesContext, node: PlannedNode, parts: NodeParts): NodeResource[] {
  const { plan, planned, place, genesisHash, transform, manifest, shared } = context;
  const isWaiting = shared?.isWaiting(node);
  const { parent, after, needed, files, configBlock } = parts;
  const { name, role, partyId } = node;
  const runtime = context.resourcesOf(node);
  const dependsOn = together(after, needed, [manifest]);
  const edited = parts.command.map((given) => {
    const [{ env }, options] = transformed(
      transform.node,
      { name, role, partyId },
      { env: { ...given.env } },
      // Pulumi goes on past a protected resource, and spares only what that one depends on.
      { parent, dependsOn, protect: (plan.protect && !isMonitorRole(role)) || undefined },
    );
    return { command: { ...given, env }, options };
  });
  const command = edited.map((known) => known.command);
  const revision = pulumi.unsecret(files.apply((all) => command.output((known) => digestOf([all, known]))));
  const protectData = plan.protect && holdsLedgerData(role);
  const instance = runtime.declare(node, command, {
    parent,
    after,
    manifest,
    protectData,
    files,
    revision,
    configBlock,
    isWaiting,
  });
  if (isRendered(plan)) return [];
  const stored = files.apply(({ [ROOTS_FILE]: roots, ...own }) => ({ own, roots: roots ? digestOf(roots) : "" }));
  const inputs = {
    place,
    genesisHash,
    command: command.value((known) => known),
    revision,
    instance,
    files: stored.own,
    roots: pulumi.unsecret(stored.roots),
    node: handleOf(context, node, true),
    ...(shared && { isWaiting, isSuccessor: plan.consortium?.takeOver || undefined }),
    // It is secret only when an argument that went into it is.
    config: planned.output(() => pulumi.unsecret(files.apply(visibleConfig))),
  };
  return [declareResource("Node", `${plan.name}-${name}`, inputs, ["run"], edited.outline.options)];
}

export function declareParty(context: NodesContext, partyId: number, turn: Turn): NodeResource[] {
  const { plan, planned, membership } = context;
  const nodes = plan.nodes.filter((node) => node.partyId === partyId);
  const { configBlock } = turn;
  const login = declareLogin(context, partyId, turn.after);

  const declared = new Map<PlannedNode, NodeResource[]>();
  const declareOnce = (node: PlannedNode): NodeResource[] =>
    declared.get(node) ?? declared.set(node, declareInOrder(node)).get(node)!;
  const declareInOrder = (node: PlannedNode): NodeResource[] => {
    const needed = nodes.filter(({ role }) => STARTS_AFTER[node.role]?.includes(role)).flatMap(declareOnce);
    const parent = membership.groupOf(node);
    const after = together(turn.after, isCommitterRole(node.role) ? (login?.resources ?? []) : []);
    const files = filesFor(context, node, login?.password);
    const made = declareNode(context, node, {
      parent,
      after,
      needed,
      configBlock,
      files,
      command: deferredNode(planned, node).map((known) => commandOf(known.node, known.plan)),
    });
    if (made[0]) parent.nodes[node.name] = made[0];
    return made;
  };
  return nodes.flatMap(declareOnce);
}
