import * as pulumi from "@pulumi/pulumi";
import { hostForApplications } from "../../lib/channel/applications.js";
import type { ChannelNode, ChannelOrganisation, ChannelSpec, KnownCerts } from "../../lib/channel/types.js";
import { mayRenewExpired } from "../../lib/lifecycle/expiry.js";
import { advertisedPort } from "../../lib/model/addresses.js";
import type { Place } from "../../lib/model/manifest.js";
import type { Plan } from "../../lib/model/plan.js";
import { isChangeable } from "../../lib/plan/summary.js";
import { runtimeFor } from "../../lib/runtimes/registry.js";
import { digestOf } from "../../lib/util/digest.js";
import { deferredNode } from "../deferred-node.js";
import type { Deferred, Fields } from "../deferred.js";
import { type Earlier, together } from "../dependencies.js";
import { declareResource, resolved, type Resource, type Wrapped } from "../resource.js";
import type { Membership } from "./membership.js";

/** The genesis block, and the resources that keep the channel as the plan has it afterwards. */
export class Channel {
  readonly genesis: Resource<"Channel", "genesisBlock" | "genesisHash" | "createdAt" | "founders">;
  /** Whether this run made the genesis block, so that there is no service to keep up yet. */
  readonly isNew: pulumi.Output<boolean>;
  /** Changes whenever the channel's config must. */
  readonly digest: pulumi.Output<string>;
  readonly #nodes: readonly (Wrapped<ChannelNode> & { partyId: number })[];
  readonly #organisations: readonly Wrapped<ChannelOrganisation>[];
  readonly #knownCerts: Wrapped<KnownCerts>;
  readonly #clientHosts: Readonly<Record<number, Wrapped<string | undefined>>>;
  readonly #settings: Fields<Pick<Plan, "batching" | "consensus">>;
  private readonly plan: Plan;
  readonly #options: pulumi.CustomResourceOptions;

  constructor(
    planned: Deferred<Plan>,
    private readonly place: pulumi.Output<Place>,
    membership: Membership,
    parent: pulumi.Resource,
  ) {
    const startedAt = Date.now();
    const plan = (this.plan = planned.outline);
    const { parties } = membership;
    this.#nodes = plan.channelNodes.map((node) => {
      const { role, partyId, mspId, replica } = node;
      const address = deferredNode(planned, node).fields(({ node }) => ({
        host: node.host,
        port: advertisedPort(node),
      }));
      const { signing, tls } = membership.identityOf(node);
      const certificates = { signingCert: pulumi.unsecret(signing.cert), tlsCert: pulumi.unsecret(tls.cert) };
      return { role, partyId, mspId, replica, ...address, ...certificates };
    });
    this.#organisations = parties.map(({ mspId, organisation: { caCert, tlsCaCert }, revocationLists }) => ({
      mspId,
      caCert,
      tlsCaCert,
      revocationLists,
    }));
    this.#knownCerts = Object.fromEntries(
      parties.map(({ mspId, admin, client, namedClients }) => {
        const users = [admin, client, ...namedClients.map(({ identity }) => identity)];
        return [mspId, users.map(({ signing }) => pulumi.unsecret(signing.cert))];
      }),
    );
    const routers = plan.channelNodes.filter(({ role }) => role === "router");
    this.#clientHosts = Object.fromEntries(
      routers.map((router) => [
        router.partyId,
        deferredNode(planned, router).value(({ node }) => hostForApplications(node)),
      ]),
    );
    this.#options = { parent, protect: plan.protect || undefined };
    this.#settings = planned
      .only("profile", "batching", "consensus")
      .fields(({ batching, consensus }) => ({ batching, consensus }));
    const spec = {
      channelId: plan.channelId,
      ...this.#settings,
      organisations: this.#organisations,
      nodes: this.#nodes,
    };
    const signers = { clients: parties.map(({ client }) => client), admins: parties.map(({ admin }) => admin) };
    this.genesis = declareResource(
      "Channel",
      `${plan.name}-channel`,
      {
        place,
        spec,
        signers,
        isChangeable: isChangeable(plan),
        knownCerts: this.#knownCerts,
        clientHosts: this.#clientHosts,
      },
      ["genesisBlock", "genesisHash", "createdAt", "founders"],
      { ...this.#options, additionalSecretOutputs: ["founders"] },
    );
    this.isNew = this.genesis.createdAt.apply((time) => time >= startedAt);
    this.digest = resolved<ChannelSpec>(spec).apply(digestOf);
  }

  get #common() {
    const { place, isNew, plan } = this;
    const partyIds = plan.parties.map(({ partyId }) => partyId);
    return { place, isNew, organisations: this.#organisations, knownCerts: this.#knownCerts, partyIds };
  }

  /** What must come before any party's turn. */
  declareOpening(manifest: pulumi.Resource): pulumi.Resource {
    if (!isChangeable(this.plan)) return manifest;
    const { name } = this.plan;
    const inputs = { ...this.#common, ...this.#settings, ...(mayRenewExpired(name) && { renewal: this.#nodes }) };
    return declareResource("Opening", `${name}-channel-opening`, inputs, [], {
      ...this.#options,
      dependsOn: [manifest],
    });
  }

  /** Gives what the party's nodes must wait for, and the packed config block that they start from. */
  declareSeat(partyId: number, after: Earlier) {
    const { plan, place, isNew } = this;
    if (!isChangeable(plan)) return { after, configBlock: this.genesis.genesisBlock };
    const nodes = this.#nodes.filter((node) => node.partyId === partyId);
    const blockFor = plan.nodes
      .filter((node) => node.partyId === partyId && runtimeFor(node.runtime).capabilities.declaresFiles)
      .map(({ name }) => name);
    const seat = declareResource(
      "Seat",
      `${plan.name}-p${partyId}-seat`,
      { place, isNew, partyId, nodes, blockFor, clientHost: this.#clientHosts[partyId] },
      ["configBlock"],
      {
        ...this.#options,
        dependsOn: after,
      },
    );
    return { after: together([seat]), configBlock: seat.configBlock };
  }

  /** Gives what the network's users must wait for, and the packed config block that is then in force. */
  declareClosing(manifest: pulumi.Output<string>, running: pulumi.CustomResource) {
    const { genesisBlock } = this.genesis;
    if (!isChangeable(this.plan)) return { ready: running, configBlock: genesisBlock };
    const inputs = { ...this.#common, manifest };
    const closing = declareResource("Closing", `${this.plan.name}-channel-closing`, inputs, ["configBlock"], {
      ...this.#options,
      dependsOn: [running],
    });
    const configBlock = pulumi.all([closing.configBlock, genesisBlock]).apply(([newest, first]) => newest ?? first);
    return { ready: closing, configBlock };
  }
}
