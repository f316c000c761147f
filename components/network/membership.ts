import * as pulumi from "@pulumi/pulumi";
import { PARTY_INPUTS } from "../../lib/args/inputs.js";
import { findPending } from "../../lib/args/pending.js";
import { isCommitterRole } from "../../lib/args/roles.js";
import { mergeSettings } from "../../lib/args/settings.js";
import type { Plan, PlannedNode, PlannedParty } from "../../lib/model/plan.js";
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

/** The components whose keys and nodes the stack holds. */
export interface Groups {
  /** In the order of the plan's MSP ids. */
  readonly parties: readonly Party[];
  readonly members: readonly Member[];
  /** By party id: those of other members, and those beside another stack's orderer group. */
  readonly loneCommitters: ReadonlyMap<number, Committer>;
}

/** Makes the components that the short form stands for, beside any that `members` gives. */
export function createGroups(
  plan: Plan,
  args: FabricXNetworkInputs,
  parent: pulumi.Resource,
  layout: pulumi.Resource,
): Groups {
  const { transform = {} } = args;
  const given = (args.members ?? []).flatMap(({ orderer, committer }) => [
    orderer.party,
    ...(committer ? [committer.party] : []),
  ]);
  const createParty = (mspId: string): Party => {
    const name = `${plan.name}-${mspId}`;
    const [edited, opts] = transformed(
      transform.party,
      name,
      { ...organisationOf(plan, args, mspId), protect: plan.protect },
      { parent, dependsOn: [layout] },
    );
    return new Party(name, { ...edited, mspId }, opts);
  };
  const parties = plan.mspIds
    .filter((mspId) => Object.hasOwn(plan.organisations, mspId))
    .map((mspId) => given.find((party) => party.mspId === mspId) ?? createParty(mspId));
  const partyOf = (mspId: string | undefined) => parties.find((party) => party.mspId === mspId);
  const createCommitter = (partyId: number, party: Party | undefined) => {
    const name = `${plan.name}-committer-p${partyId}`;
    return party && new Committer(name, ...transformed(transform.committer, name, { party }, { parent }));
  };
  const createMember = ({ partyId, mspId, committerMspId }: PlannedParty): Member[] => {
    const party = partyOf(mspId);
    if (!party) return [];
    const name = `${plan.name}-orderer-p${partyId}`;
    const orderer = new OrdererGroup(
      name,
      ...transformed(transform.ordererGroup, name, { party, partyId }, { parent }),
    );
    const committer = createCommitter(partyId, partyOf(committerMspId));
    return [committer ? { orderer, committer } : { orderer }];
  };

  const members = args.members ?? plan.parties.flatMap(createMember);
  const lone = plan.nodes.filter(
    ({ role, partyId }) => role === "sidecar" && !members.some(({ orderer }) => orderer.partyId === partyId),
  );
  const loneCommitters = new Map(
    lone.map(({ partyId, mspId }) => [partyId, expected(createCommitter(partyId, partyOf(mspId)), mspId)]),
  );
  return { parties, members, loneCommitters };
}

/** A network's groups and parties, with an identity for every node. */
export class Membership {
  readonly groups: readonly NodeGroup[];
  /** In the order of the plan's MSP ids. */
  readonly parties: readonly Party[];
  /** Both by party id. */
  readonly orderers: ReadonlyMap<number, OrdererGroup>;
  readonly committers: ReadonlyMap<number, Committer>;
  readonly #identities = new Map<string, pulumi.Output<Identity>>();

  constructor(planned: Deferred<Plan>, { parties, members, loneCommitters }: Groups, layout: pulumi.Resource) {
    const plan = planned.outline;
    const beside = members.flatMap(({ orderer, committer }) =>
      committer ? [[orderer.partyId, committer] as const] : [],
    );
    this.parties = parties;
    this.orderers = new Map(members.map(({ orderer }) => [orderer.partyId, orderer]));
    this.committers = new Map([...beside, ...loneCommitters]);
    this.groups = [...this.orderers.values(), ...this.committers.values()];
    for (const group of this.groups) group.network = plan.name;
    for (const node of [...plan.channelNodes, ...plan.nodes.filter(({ role }) => isCommitterRole(role))]) {
      const protect = (plan.protect && !isCommitterRole(node.role)) || undefined;
      const identity = this.groupOf(node).issueIdentity(deferredNode(planned, node), { dependsOn: [layout], protect });
      this.#identities.set(node.name, identity);
    }
  }

  groupOf({ role, partyId, name }: PlannedNode): NodeGroup {
    return expected((isCommitterRole(role) ? this.committers : this.orderers).get(partyId), `the group of ${name}`);
  }

  identityOf({ name }: PlannedNode): pulumi.Output<Identity> {
    return expected(this.#identities.get(name), `the identity of ${name}`);
  }
}
