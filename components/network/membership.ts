import * as pulumi from "@pulumi/pulumi";
import { PARTY_INPUTS } from "../../lib/args/inputs.js";
import { findPending } from "../../lib/args/pending.js";
import { isCommitterRole } from "../../lib/args/roles.js";
import { mergeSettings } from "../../lib/args/settings.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import type { Identity } from "../../lib/pki/types.js";
import { expected } from "../../lib/util/errors.js";
import { Committer } from "../committer.js";
import { deferredNode } from "../deferred-node.js";
import type { Deferred } from "../deferred.js";
import type { NodeGroup } from "../node-group.js";
import { OrdererGroup } from "../orderer-group.js";
import { Party, type PartyArgs } from "../party.js";
import { transformed } from "../transform.js";
import type { FabricXNetworkInputs, Member } from "./arguments.js";

/** A `Party` waits for its own outputs alone, so that a preview shows no new keys for the sake of a host. */
function organisationOf(plan: Plan, args: FabricXNetworkInputs, mspId: string) {
  const own = args.organisations?.[mspId];
  const waits = [own, { certificates: args.certificates }].some(
    (each) => findPending(each, PARTY_INPUTS).pending.length > 0,
  );
  if (!waits) return plan.organisations[mspId];
  const certificates = pulumi
    .output([args.certificates, own?.certificates])
    .apply(([usual, its]) => mergeSettings(usual, its));
  // A transform sees the plain type, as the manual says.
  return { ...own, certificates } as PartyArgs;
}

/** The components that the short form stands for. */
export function createMembers(
  plan: Plan,
  args: FabricXNetworkInputs,
  parent: pulumi.Resource,
  layout: pulumi.Resource,
): Member[] {
  const { transform = {} } = args;
  const createParty = (mspId: string): [string, Party] => {
    const name = `${plan.name}-${mspId}`;
    const [edited, opts] = transformed(
      transform.party,
      name,
      { ...organisationOf(plan, args, mspId), protect: plan.protect },
      { parent, dependsOn: [layout] },
    );
    return [mspId, new Party(name, { ...edited, mspId }, opts)];
  };
  const parties = new Map(plan.mspIds.map(createParty));
  const partyOf = (mspId: string) => expected(parties.get(mspId), `party ${mspId}`);

  return plan.parties.map(({ partyId, mspId, committerMspId }) => {
    const ordererName = `${plan.name}-orderer-p${partyId}`;
    const committerName = `${plan.name}-committer-p${partyId}`;
    const orderer = new OrdererGroup(
      ordererName,
      ...transformed(transform.ordererGroup, ordererName, { party: partyOf(mspId), partyId }, { parent }),
    );
    if (committerMspId === undefined) return { orderer };
    const committer = new Committer(
      committerName,
      ...transformed(transform.committer, committerName, { party: partyOf(committerMspId) }, { parent }),
    );
    return { orderer, committer };
  });
}

/** A network's groups and parties, with an identity for every node. */
export class Membership {
  readonly groups: readonly NodeGroup[];
  /** In the order of the plan's MSP ids. */
  readonly parties: readonly Party[];
  readonly #identities = new Map<string, pulumi.Output<Identity>>();

  constructor(
    planned: Deferred<Plan>,
    private readonly members: readonly Member[],
    layout: pulumi.Resource,
  ) {
    const plan = planned.outline;
    this.groups = members.flatMap(({ orderer, committer }) => (committer ? [orderer, committer] : [orderer]));
    for (const group of this.groups) group.network = plan.name;
    this.parties = plan.mspIds.map(
      (mspId) =>
        expected(
          this.groups.find(({ party }) => party.mspId === mspId),
          mspId,
        ).party,
    );
    for (const node of [...plan.channelNodes, ...plan.nodes.filter(({ role }) => isCommitterRole(role))]) {
      const protect = (plan.protect && !isCommitterRole(node.role)) || undefined;
      const identity = this.groupOf(node).issueIdentity(deferredNode(planned, node), { dependsOn: [layout], protect });
      this.#identities.set(node.name, identity);
    }
  }

  groupOf({ role, partyId, name }: PlannedNode): NodeGroup {
    const member = this.members.find(({ orderer }) => orderer.partyId === partyId);
    return expected(isCommitterRole(role) ? member?.committer : member?.orderer, `the group of ${name}`);
  }

  identityOf({ name }: PlannedNode): pulumi.Output<Identity> {
    return expected(this.#identities.get(name), `the identity of ${name}`);
  }
}
