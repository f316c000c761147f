import * as pulumi from "@pulumi/pulumi";
import type { PublicFiles } from "../../lib/args/consortium.js";
import { unpackBlock } from "../../lib/channel/packing.js";
import type { ClientChoice } from "../../lib/export/choice.js";
import { connectionOf, withTlsRoots } from "../../lib/manifest/endpoints.js";
import { forApplications } from "../../lib/manifest/founders.js";
import { peerAddressOf } from "../../lib/model/addresses.js";
import type { Connection, Endpoints } from "../../lib/model/connection.js";
import type { Credentials, Manifest, Place } from "../../lib/model/manifest.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import { hostAndPort } from "../../lib/os/sockets.js";
import type { Identity, Organisation } from "../../lib/pki/types.js";
import { isChangeable } from "../../lib/plan/summary.js";
import type { Deferred } from "../deferred.js";
import type { Party } from "../party.js";
import { asRunError } from "../pulumi-internals.js";
import { declareResource } from "../resource.js";
import { declareSites, sitesOf } from "../runtimes/index.js";
import { processOptionsOf } from "../runtimes/process/index.js";
import type { ClientSecret, SiteResources } from "../runtimes/runtime.js";
import { Applications, type ExportChoice } from "./applications.js";
import type { NodeInfo } from "../transform.js";
import { type FabricXNetworkArgs, type FabricXNetworkInputs, type Member, planFromArguments } from "./arguments.js";
import { Channel } from "./channel.js";
import { endAlone, endInConsortium } from "./ending.js";
import { declareGuard } from "./guard.js";
import { declareHealers } from "./healing.js";
import { declareLayout } from "./layout.js";
import { credentialsOf, manifestOf, originsOf } from "./manifest.js";
import { createGroups, Membership } from "./membership.js";
import { declareMonitoring, type Monitoring, type MonitoringTexts } from "./monitoring.js";
import { declareSeed, deriveNamespaceKeys } from "./namespaces.js";
import { RETAINED_NOTICE, watchingRetention } from "./options.js";
import { declareNodes } from "./restart-order.js";
import { SharedChannel, sourcesOf } from "./shared-channel.js";

export interface NodeAddress extends NodeInfo {
  readonly mspId: string;
  /** `host:port`. */
  readonly address: string;
}

function addressOf(node: PlannedNode): NodeAddress {
  const { name, role, partyId, mspId } = node;
  const { host, port } = peerAddressOf(node);
  return { name, role, partyId, mspId, address: hostAndPort(host, port) };
}

/**
 * A Fabric-X network: its keys, its genesis block, its nodes and its namespaces.
 * Its outputs resolve once a transaction has reached every committer and the namespaces exist.
 *
 * @example
 * new FabricXNetwork("demo", { parties: 4, namespaces: { token: {} } });
 */
export class FabricXNetwork extends pulumi.ComponentResource {
  readonly name: string;
  readonly channelId: string;
  /** The organisations whose keys this stack holds, by MSP id. */
  readonly parties: Readonly<Record<string, Party>>;
  readonly members: readonly Member[];
  /** The resource of each namespace, by name. */
  readonly namespaces: Readonly<Record<string, pulumi.CustomResource>>;
  /** Secret. For the operator: every organisation's client and every namespace key, and no admin. An application should get `connectionFor`. */
  readonly connection: pulumi.Output<Connection>;
  /** Every node, with the address at which the other nodes reach it. It does not wait for the nodes. */
  readonly nodes: pulumi.Output<NodeAddress[]>;
  /** The MSP id and the CA certificates of each organisation. */
  readonly organisations: pulumi.Output<Organisation[]>;
  /** Routers, assemblers, sidecars and query services, as clients reach them. */
  readonly endpoints: pulumi.Output<Endpoints>;
  /** The PEM TLS CA of every organisation. */
  readonly tlsRoots: pulumi.Output<string[]>;
  /** Secret. The first organisation's client. Each `Party` has its own. */
  readonly clientIdentity: pulumi.Output<Identity>;
  /** Secret. The PEM private keys that the network made for threshold policies, by namespace. */
  readonly namespaceKeys: pulumi.Output<Record<string, string>>;
  /** Block 0, in base64. */
  readonly genesisBlock: pulumi.Output<string>;
  /** The header hash of block 0, in hex. Both are empty until a consortium is founded. */
  readonly genesisHash: pulumi.Output<string>;
  /** In a consortium: the organisations whose file, signature or nodes this stack waits for. */
  readonly waitingFor: pulumi.Output<string[]>;
  /** In a consortium: this stack's public files, for the others' `consortium.published`. */
  readonly published: pulumi.Output<PublicFiles>;
  /** In a consortium: the fingerprint of the key that signs each organisation's public file, by MSP id. */
  readonly fingerprints: pulumi.Output<Record<string, string>>;
  /** On Kubernetes: the Secret with the export of each of the `clients`, by a name such as `app@BankMSP`. */
  readonly clientSecrets: Readonly<Record<string, ClientSecret>>;
  /** With the `monitoring` argument: the addresses, the scrape config, the rules and the dashboard. */
  readonly monitoring?: Monitoring;
  /** The texts of `monitoring` as an output, which is the only way to them when an argument is an output. */
  readonly monitoringOutput?: pulumi.Output<MonitoringTexts>;
  /** @internal For this library's components that work on the running network. */
  readonly deployed: {
    readonly place: pulumi.Output<Place>;
    readonly manifest: pulumi.Output<Manifest>;
    readonly credentials: pulumi.Output<Credentials>;
    readonly ready: pulumi.Resource;
    readonly plan: Plan;
    readonly planned: Deferred<Plan>;
    readonly resourcesOf: (node: PlannedNode) => SiteResources;
  };
  readonly #applications: Applications;

  constructor(
    resourceName: string,
    args: FabricXNetworkArgs | FabricXNetworkInputs = {},
    opts?: pulumi.ComponentResourceOptions,
  ) {
    const planned = asRunError(() => planFromArguments(resourceName, args));
    // A missing package is reported before anything is declared.
    asRunError(() => sitesOf(planned.outline));
    super("fabric-x:index:FabricXNetwork", resourceName, {}, opts);
    if (opts?.retainOnDelete) void pulumi.log.warn(RETAINED_NOTICE, this);
    planned.value(({ warnings }) => warnings.forEach((warning) => void pulumi.log.warn(warning, this)));

    const plan = planned.outline;
    const { name } = plan;
    const { transform, isRetaining } = watchingRetention(args.transform);
    const layout = declareLayout(planned, this, { dependsOn: opts?.dependsOn, isRetaining });
    const { place, bridgeAddress, snapSites, podmanSites } = layout;
    const groups = createGroups(plan, { ...args, transform }, this, layout);
    const membership = new Membership(planned, groups, layout);
    const seed = declareSeed(plan, this, layout);
    const shared =
      plan.consortium &&
      new SharedChannel({ planned, place, membership, seed, sources: sourcesOf(args), parent: this });
    const channel = shared ?? new Channel(planned, place, membership, this);
    const namespaceKeys = deriveNamespaceKeys(planned, seed, shared?.genesis.wasSingleStack);
    const { genesisBlock, genesisHash } = channel.genesis;
    const context = { plan, planned, place, transform, genesisHash, shared, parent: this };
    const resourcesOf = declareSites({
      ...context,
      bridgeAddress,
      snapSites,
      podmanSites,
      layout,
      isNew: channel.isNew,
    });

    const described = {
      manifest: manifestOf({ ...context, membership, resourcesOf }, channel.digest),
      credentials: credentialsOf(planned, membership, channel, namespaceKeys),
    };
    const startAtBoot = planned
      .only("startAtBoot", "restartAfterCrash")
      .value((known) => processOptionsOf(known)?.startAtBoot);
    const inputs = {
      place,
      ...described,
      // A consortium's manifest follows the channel, so it is never ahead of it.
      isChangeable: isChangeable(plan) && !shared,
      startAtBoot,
      channelDigest: channel.digest,
      origins: originsOf(membership, channel, seed),
    };
    const manifest = declareResource("Manifest", `${name}-manifest`, inputs, ["digest"], { parent: this });
    const nodesContext = { ...context, membership, resourcesOf, manifest };
    const nodes = declareNodes(nodesContext, channel);
    const ending =
      channel instanceof SharedChannel
        ? endInConsortium(channel, nodes, manifest)
        : endAlone(channel, nodesContext, nodes, manifest.digest, namespaceKeys);
    const { ready, configBlock, namespaces } = ending;
    const { monitoring } = plan;
    const watching =
      monitoring &&
      declareMonitoring({ ...nodesContext, plan: { ...plan, monitoring }, bridgeAddress, described }, ready);
    const healers = declareHealers({ ...nodesContext, described }, ready);
    declareGuard(plan, this, [ready, ...Object.values(namespaces), ...(watching?.nodes ?? []), ...healers]);

    // Ids stay known through an update, so a restart does not show as a change to whatever uses these outputs.
    const isUsable = pulumi.all([ready, ...Object.values(namespaces)].map(({ id }) => id));
    const whenUsable = <T>(output: pulumi.Output<T>) => isUsable.apply(() => output);
    const usableManifest = whenUsable(described.manifest);
    this.name = name;
    this.channelId = plan.channelId;
    this.parties = Object.fromEntries(membership.parties.map((party) => [party.mspId, party]));
    this.members = groups.members;
    this.namespaces = namespaces;
    this.nodes = planned.output(({ nodes }) => nodes.map(addressOf));
    this.organisations = usableManifest.apply(({ organisations }) => [...organisations]);
    this.connection = pulumi.secret(
      usableManifest.apply((known) =>
        described.credentials.apply((keys) => connectionOf(known, forApplications(keys))),
      ),
    );
    this.endpoints = usableManifest.apply(({ endpoints, organisations }) => withTlsRoots(endpoints, organisations));
    this.tlsRoots = usableManifest.apply(({ organisations }) => organisations.map(({ tlsCaCert }) => tlsCaCert));
    this.clientIdentity = this.connection.identity;
    this.namespaceKeys = pulumi.secret(whenUsable(namespaceKeys));
    this.genesisBlock = genesisBlock.apply((packed) => unpackBlock(packed).toString("base64"));
    this.genesisHash = genesisHash;
    this.waitingFor = ending.waitingFor;
    this.published = ending.published;
    this.fingerprints = ending.fingerprints;
    const { credentials } = described;
    const { parties } = membership;
    this.#applications = new Applications({ plan, parties, manifest: usableManifest, credentials, configBlock });
    this.clientSecrets = this.#applications.declareSecrets(resourcesOf);
    this.monitoring = watching?.outputs;
    this.monitoringOutput = watching?.texts;
    this.deployed = { place, ...described, ready, plan, planned, resourcesOf };

    for (const group of membership.groups) group.finish();
    this.registerOutputs({ genesisHash: this.genesisHash });
  }

  /**
   * Secret. A connection with one identity's keys, for `connect` of `pulumi-fabric-x/client`.
   *
   * @example
   * export const app = demo.connectionFor({ client: "app", namespaceKeys: ["token"] });
   */
  connectionFor(choice: ClientChoice = {}): pulumi.Output<Connection> {
    return this.#applications.connection(choice);
  }

  /** Secret. The files that `fabricx export` writes for one identity, in base64, by path. */
  exportFor(choice: ExportChoice = {}): pulumi.Output<Record<string, string>> {
    return this.#applications.files(choice);
  }
}
