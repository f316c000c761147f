import { resolve } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import type { ConsortiumSpec } from "../../lib/args/consortium.js";
import { isPending } from "../../lib/args/pending.js";
import { isOrderingRole } from "../../lib/args/roles.js";
import type { AdminElsewhere } from "../../lib/consortium/admins.js";
import { isIdle, organisationsFor } from "../../lib/consortium/manifest.js";
import type { Sources } from "../../lib/consortium/shared-files.js";
import type { NodeKeys } from "../../lib/consortium/node-keys.js";
import type { PlannedConsortium } from "../../lib/model/consortium.js";
import type { Place } from "../../lib/model/manifest.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import { commandOf } from "../../lib/node-config/command.js";
import type { Identity, Organisation } from "../../lib/pki/types.js";
import { digestOf } from "../../lib/util/digest.js";
import { expected } from "../../lib/util/errors.js";
import { deferredNode } from "../deferred-node.js";
import type { Deferred } from "../deferred.js";
import { type Earlier, together } from "../dependencies.js";
import { DYNAMIC_TYPE_PREFIX } from "../pulumi-internals.js";
import { declareResource, resolved, type Resource, type Wrapped } from "../resource.js";
import type { Membership } from "./membership.js";
import type { Seed } from "./namespaces.js";
import { ownContents } from "./own-contents.js";

export interface SharedContext {
  readonly planned: Deferred<Plan>;
  readonly place: pulumi.Output<Place>;
  readonly membership: Membership;
  readonly seed: Seed;
  readonly sources: { readonly folder?: string; readonly published?: Wrapped<Sources["published"]> };
  readonly parent: pulumi.Resource;
}

/** A folder is found from the program's own. */
export function sourcesOf({
  consortium = {},
}: {
  consortium?: Pick<ConsortiumSpec, "folder" | "published">;
}): SharedContext["sources"] {
  const { folder, published } = consortium;
  return {
    folder: folder === undefined ? undefined : resolve(folder),
    // A stack reference marks all outputs as secret if one is.
    published: published && pulumi.unsecret(resolved(published as Sources["published"])),
  };
}

/** A network that began as one stack keeps its resources: each takes the place of the one of this kind. */
export const inPlaceOf = (kind: string) => ({ aliases: [{ type: DYNAMIC_TYPE_PREFIX + kind }] });

const FOUND = [
  "members",
  "publishers",
  "genesisBlock",
  "genesisHash",
  "createdAt",
  "wasSingleStack",
  "waitingFor",
  "notices",
  "founders",
] as const;
const AGREED = ["view", "keys", "configBlock", "files", "submits", "waitingFor", "notices"] as const;

/** The channel of a stack that holds only some of the organisations. It follows what the consortium has agreed. */
export class SharedChannel {
  readonly genesis: Resource<"SharedChannel", (typeof FOUND)[number]>;
  readonly opening: Resource<"SharedOpening", (typeof AGREED)[number]>;
  /** Whether no node ran before this run. */
  readonly isNew: pulumi.Output<boolean>;
  /** Changes with the certificates of this stack's ordering nodes, which a backup must share with the channel. */
  readonly digest: pulumi.Output<string>;
  /** The channel's, and the stack's own as it has them. */
  readonly organisations: pulumi.Output<Organisation[]>;
  readonly adminsElsewhere: Wrapped<AdminElsewhere[]>;
  readonly #seats: pulumi.Output<string>[] = [];
  readonly #options: pulumi.CustomResourceOptions;

  constructor(readonly context: SharedContext) {
    const { planned, place, membership, seed, sources, parent } = context;
    const startedAt = Date.now();
    const plan = planned.outline;
    const { parties } = membership;
    const consortium = planned.map((known) => expected(known.consortium, "the consortium"));
    const { terms, local, fingerprints, takeOver } = consortium.fields(
      (known): Omit<PlannedConsortium, "folder"> => known,
    );
    const signers = { clients: parties.map(({ client }) => client), admins: parties.map(({ admin }) => admin) };
    this.#options = { parent, protect: plan.protect || undefined };
    this.adminsElsewhere = parties.flatMap(({ adminElsewhere }) => adminElsewhere ?? []);
    this.genesis = declareResource(
      "SharedChannel",
      `${plan.name}-channel`,
      {
        place,
        terms,
        local,
        fingerprints,
        takeOver,
        sources,
        signers,
        seed: seed.value,
        own: ownContents(planned, membership, seed),
      },
      FOUND,
      { ...this.#options, ...inPlaceOf("Channel"), additionalSecretOutputs: ["founders"] },
    );
    const { members, publishers, genesisHash, createdAt } = this.genesis;
    const inputs = {
      ...signers,
      place,
      terms,
      takeOver,
      sources,
      members,
      genesisHash,
      own: publishers,
      vouchedFor: consortium.value((known) => [
        ...Object.keys(known.fingerprints),
        ...(known.takeOver ? known.local : []),
      ]),
      issuers: Object.fromEntries(parties.map(({ mspId, issuerCert }) => [mspId, issuerCert])),
      newest: plan.channelNodes.map((node) => ({ node: node.name, identity: membership.identityOf(node) })),
      adminsElsewhere: this.adminsElsewhere,
      keys: pulumi.secret({ inForce: [] as NodeKeys[], offered: [] as NodeKeys[] }),
    };
    this.opening = declareResource("SharedOpening", `${plan.name}-channel-opening`, inputs, AGREED, {
      ...this.#options,
      ...inPlaceOf("Opening"),
      additionalSecretOutputs: ["keys"],
    });
    this.isNew = createdAt.apply((time) => genesisHash.apply((hash) => hash === "" || time >= startedAt));
    this.digest = this.#digestOfCertificates(plan.channelNodes);
    const own = resolved<Organisation[]>(parties.map(({ organisation }) => organisation));
    this.organisations = own.apply((known) =>
      this.opening.view.apply((view) => organisationsFor(plan.mspIds, view, known)),
    );
  }

  #digestOfCertificates(nodes: readonly PlannedNode[]): pulumi.Output<string> {
    return pulumi.unsecret(pulumi.all(nodes.map((node) => this.identityOf(node).tls.cert)).apply(digestOf));
  }

  /** An ordering node keeps its old keys until the channel has pinned the new ones. */
  identityOf(node: PlannedNode): pulumi.Output<Identity> {
    if (!isOrderingRole(node.role)) return this.context.membership.identityOf(node);
    return this.opening.keys.apply(
      ({ inForce }) =>
        expected(
          inForce.find((each) => each.node === node.name),
          `the keys of ${node.name}`,
        ).identity,
    );
  }

  /** `undefined` when it may run. */
  isWaiting(node: PlannedNode): pulumi.Output<true | undefined> {
    return this.opening.view.apply((view) => isIdle(view, node) || undefined);
  }

  declareOpening(manifest: pulumi.Resource): pulumi.Resource {
    return manifest;
  }

  /** `filesOf` gives a node's files, whose change is what restarts it. */
  declareSeat(partyId: number, after: Earlier, filesOf: (node: PlannedNode) => pulumi.Output<unknown>) {
    const { planned, place } = this.context;
    const { name, channelNodes } = planned.outline;
    const { configBlock } = this.opening;
    const nodes = channelNodes.filter((node) => node.partyId === partyId);
    const causes = nodes.map((each) => [
      filesOf(each),
      deferredNode(planned, each).value(({ node, plan }) => restartCauses(node, plan)),
    ]);
    const revision = pulumi.unsecret(pulumi.output(causes).apply(digestOf));
    const seat = declareResource(
      "SharedSeat",
      `${name}-p${partyId}-seat`,
      { place, partyId, revision, certificates: this.#digestOfCertificates(nodes) },
      ["revision"],
      { ...this.#options, ...inPlaceOf("Seat"), dependsOn: after },
    );
    this.#seats.push(seat.revision);
    return { after: together([seat]), configBlock };
  }

  /** `runs` is a digest of the nodes' runs. A turn that a seat took ends here. */
  declareReady(runs: pulumi.Output<string>, manifest: pulumi.Resource) {
    const { planned, place, parent } = this.context;
    const all = pulumi.all([runs, this.opening.configBlock, ...this.#seats]).apply(digestOf);
    return declareResource("SharedReady", `${planned.outline.name}-ready`, { place, runs: all }, ["waitingFor"], {
      parent,
      ...inPlaceOf("Ready"),
      dependsOn: [manifest],
    });
  }
}

/** All beside its files that a runtime makes a node from. Outputs among its options only say how to reach that runtime. */
function restartCauses(node: PlannedNode, plan: Plan): string {
  // Its place in the list of parties changes when another leaves.
  const causes = [{ ...node, path: undefined }, commandOf(node, plan), plan.versions.orderer];
  const plain = (value: unknown): unknown => {
    if (isPending(value)) return undefined;
    return typeof value === "object" && value
      ? Object.entries(value).map(([key, inner]) => [key, plain(inner)])
      : value;
  };
  return digestOf(plain(causes));
}
