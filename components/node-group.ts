import * as pulumi from "@pulumi/pulumi";
import { isOrderingRole } from "../lib/args/roles.js";
import type { Origin } from "../lib/deploy/preflight/origins.js";
import type { Issued } from "../lib/deploy/resources/keys.js";
import type { Identity } from "../lib/pki/types.js";
import { isChangeable } from "../lib/plan/summary.js";
import type { NodeInPlan } from "./deferred-node.js";
import type { Deferred } from "./deferred.js";
import type { Party } from "./party.js";
import type { Wrapped } from "./resource.js";

/** What `OrdererGroup` and `Committer` share: an owner, and nodes that appear when a network takes the group in. */
export abstract class NodeGroup extends pulumi.ComponentResource {
  readonly party: Party;
  /** The resource of each node, by node name. Empty until the group joins a network. */
  readonly nodes: Record<string, pulumi.CustomResource> = {};
  /** @internal */
  readonly resourceName: string;
  /** @internal The name of the network that the group has joined. */
  network: string | undefined;
  /** @internal That of its first identity. */
  origin: Wrapped<Origin> | undefined;

  protected constructor(type: string, name: string, party: Party, opts?: pulumi.ComponentResourceOptions) {
    super(type, name, {}, opts);
    this.party = party;
    this.resourceName = name;
  }

  /** @internal Certificates name the network and its hosts, so they are issued on joining. */
  issueIdentity(placed: Deferred<NodeInPlan>, options: pulumi.CustomResourceOptions): pulumi.Output<Identity> {
    const { plan, node } = placed.outline;
    const isPinned = isOrderingRole(node.role);
    const tlsNames = placed.value((known) => known.node.tlsNames);
    const request = { commonName: node.dnsName, role: isPinned ? "orderer" : "peer", tlsNames } as const;
    const generation = placed.only("keyGenerations").value((known) => known.node.keyGeneration);
    const how = { generation, isNeverRenewed: isPinned && !isChangeable(plan) };
    const { id, identity, issued } = this.party.issue(`${plan.name}-${node.name}-identity`, request, how, {
      ...options,
      parent: this,
    });
    // Mocks that a user wrote may leave `issued` out.
    this.origin ??= { id, mark: issued.apply((all?: readonly Issued[]) => all?.[0]?.serial ?? "") };
    return identity;
  }

  /** @internal */
  finish(): void {
    this.registerOutputs({ mspId: this.party.mspId });
  }
}
