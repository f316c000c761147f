import * as pulumi from "@pulumi/pulumi";
import { credentialsInView, manifestInView } from "../../lib/consortium/manifest.js";
import * as origins from "../../lib/deploy/preflight/origins.js";
import { plannedEndpoints } from "../../lib/manifest/endpoints.js";
import { endorsingFounders } from "../../lib/manifest/founders.js";
import { peerAddressOf } from "../../lib/model/addresses.js";
import { type Credentials, type ExternalStore, type Manifest, MANIFEST_FORMAT } from "../../lib/model/manifest.js";
import type { Plan, PlannedDatabase } from "../../lib/model/plan.js";
import { committerRelease, storedVersions } from "../../lib/model/releases.js";
import { imageOf, imageSourceOf } from "../../lib/plan/images.js";
import { runtimeFor } from "../../lib/runtimes/registry.js";
import { digestOf } from "../../lib/util/digest.js";
import type { Deferred } from "../deferred.js";
import { resolved, secret, type Wrapped } from "../resource.js";
import { sitesOf } from "../runtimes/index.js";
import { processOptionsOf } from "../runtimes/process/index.js";
import type { Membership } from "./membership.js";
import type { Seed } from "./namespaces.js";
import { type AnyChannel, handleOf, type NodesContext } from "./nodes.js";
import { SharedChannel } from "./shared-channel.js";

/** The external databases, with their passwords marked as secrets. */
export function databasesOf({ databases }: Plan) {
  return databases.map((database) => ({ ...database, password: secret(database.password) }));
}

function storeOf({ nodes, versions }: Plan, planned: PlannedDatabase): ExternalStore {
  const { name, partyId, kind, endpoints, database, username, caCert } = planned;
  const validator = nodes.find((node) => node.partyId === partyId && node.role === "validator");
  const source = validator && imageSourceOf(validator);
  const drillImage = source && imageOf("postgres", source, versions);
  return { name, partyId, kind, endpoints, database, username, caCert, drillImage };
}

function storedHealing({ healing }: Plan): Manifest["healing"] {
  if (healing === false) return "off";
  return typeof healing === "object" ? "pods" : undefined;
}

type ManifestContext = Pick<NodesContext, "planned" | "membership" | "genesisHash" | "resourcesOf" | "shared">;

export function manifestOf(context: ManifestContext, channelDigest: pulumi.Output<string>): pulumi.Output<Manifest> {
  const { planned, shared } = context;
  return planned.output((plan) => {
    const alone = manifestFor(plan, context, channelDigest);
    if (!shared) return alone;
    const {
      opening,
      context: { sources },
    } = shared;
    return alone.apply((known) =>
      opening.view.apply((view) => manifestInView(known, plan.nodes, view, sources.folder)),
    );
  });
}

function manifestFor(plan: Plan, context: ManifestContext, channelDigest: pulumi.Output<string>) {
  const { membership, genesisHash, shared } = context;
  const { name, channelId, ordering, parties } = plan;
  return resolved<Manifest>({
    format: MANIFEST_FORMAT,
    name,
    channelId,
    ordering,
    genesisHash,
    versions: storedVersions(plan.versions),
    channelDigest,
    parties,
    otherCommitters: plan.otherCommitters.length > 0 ? plan.otherCommitters : undefined,
    clients: membership.parties.flatMap(({ mspId, namedClients }) =>
      namedClients.map(({ label, address, identity: { signing, tls } }) => ({
        name: `${label}@${mspId}`,
        signingCert: pulumi.unsecret(signing.cert),
        tlsCert: pulumi.unsecret(tls.cert),
        address,
      })),
    ),
    organisations: shared?.organisations ?? membership.parties.map(({ organisation }) => organisation),
    nodes: plan.nodes.map((node) => ({
      ...handleOf(context, node, false),
      metricsPort: node.metricsPort,
      dialledAt: peerAddressOf(node),
    })),
    processes: processOptionsOf(plan),
    healing: storedHealing(plan),
    backupMaxAgeHours: plan.monitoring?.backupMaxAgeHours,
    monitors: plan.monitoring?.monitors.map(({ role, port, listenAddress, dnsName, runtime }) => ({
      role,
      port,
      listenAddress,
      dnsName,
      isProcess: runtimeFor(runtime).capabilities.isLocal,
    })),
    databases: plan.databases.map((database) => storeOf(plan, database)),
    endpoints: plannedEndpoints(plan),
  });
}

function credentialsFor(
  plan: Plan,
  { parties }: Membership,
  { genesis }: AnyChannel,
  namespaceKeys: pulumi.Output<Record<string, string>>,
): pulumi.Output<Credentials> {
  const { engines, clusters } = sitesOf(plan);
  const logins = Object.values(engines).flatMap(({ registryLogins }) => Object.entries(registryLogins ?? {}));
  const namedClients = parties.flatMap(({ mspId, namedClients }) =>
    namedClients.map(({ label, role = "client", identity }) => ({ name: `${label}@${mspId}`, role, identity })),
  );
  const credentials = resolved<Credentials>({
    format: MANIFEST_FORMAT,
    clients: parties.map(({ client }) => client),
    admins: parties.map(({ admin }) => admin),
    namedClients: namedClients.length > 0 ? namedClients : undefined,
    namespaceKeys,
    engineTls: Object.fromEntries(Object.values(engines).map(({ engine }) => [engine.host, engine.tls])),
    registryLogins: logins.length > 0 ? Object.fromEntries(logins) : undefined,
    kubeconfigs: Object.fromEntries(Object.values(clusters).map(({ cluster }) => [cluster.name, cluster.kubeconfig])),
    databasePasswords: Object.fromEntries(databasesOf(plan).map(({ name, password }) => [name, password])),
  });
  if (committerRelease(plan.versions).appliesConfigUpdates) return credentials;
  return credentials.apply((now) =>
    genesis.founders.apply((then) => ({ ...now, founders: endorsingFounders(then, now) })),
  );
}

export function credentialsOf(
  planned: Deferred<Plan>,
  membership: Membership,
  channel: AnyChannel,
  namespaceKeys: pulumi.Output<Record<string, string>>,
): pulumi.Output<Credentials> {
  const all = planned.output((plan) => credentialsFor(plan, membership, channel, namespaceKeys));
  if (!(channel instanceof SharedChannel)) return pulumi.secret(all);
  const known = resolved<Parameters<typeof credentialsInView>>([all, channel.opening.view, channel.genesis.publishers]);
  return pulumi.secret(known.apply((args) => credentialsInView(...args)));
}

export function originsOf(
  { orderers, committers }: Membership,
  { genesis }: AnyChannel,
  seed: Seed,
): Wrapped<origins.Origins> {
  const groups = [
    ...[...orderers].map(([partyId, { origin }]) => [origins.ordererGroupLabel(partyId), origin!] as const),
    ...[...committers].map(([partyId, { origin }]) => [origins.committerLabel(partyId), origin!] as const),
  ];
  return {
    [origins.GENESIS_BLOCK]: { id: genesis.id, mark: genesis.genesisHash },
    [origins.NAMESPACE_KEYS]: { id: seed.id, mark: pulumi.unsecret(seed.value.apply(digestOf)) },
    ...Object.fromEntries(groups),
  };
}
