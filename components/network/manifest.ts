import * as pulumi from "@pulumi/pulumi";
import { plannedEndpoints } from "../../lib/manifest/endpoints.js";
import { type Credentials, type ExternalStore, type Manifest, MANIFEST_FORMAT } from "../../lib/manifest/types.js";
import { peerAddressOf } from "../../lib/plan/addresses.js";
import type { Plan, PlannedDatabase } from "../../lib/plan/types.js";
import { imageOf } from "../../lib/plan/versions.js";
import { resolved } from "../resource.js";
import { secret } from "../runtimes/docker-sites.js";
import type { Sites } from "../runtimes/index.js";
import type { Membership } from "./membership.js";
import { handleOf, type NodesContext } from "./nodes.js";

/** The external databases, with their passwords marked as secrets. */
export function databasesOf({ databases }: Plan) {
  return databases.map((database) => ({ ...database, password: secret(database.password) }));
}

function storeOf({ nodes, versions }: Plan, planned: PlannedDatabase): ExternalStore {
  const { name, partyId, kind, endpoints, database, username, caCert } = planned;
  const runtime = nodes.find((node) => node.partyId === partyId && node.role === "validator")?.runtime;
  const drillImage = runtime && runtime.kind !== "process" ? imageOf("postgres", runtime, versions) : undefined;
  return { name, partyId, kind, endpoints, database, username, caCert, drillImage };
}

export function manifestOf({
  plan,
  membership,
  genesisHash,
  runtimeOf,
}: Pick<NodesContext, "plan" | "membership" | "genesisHash" | "runtimeOf">): pulumi.Output<Manifest> {
  const { name, channelId, ordering, parties } = plan;
  return resolved<Manifest>({
    ...{ format: MANIFEST_FORMAT, name, channelId, ordering, genesisHash, parties },
    organisations: membership.parties.map(({ organisation }) => organisation),
    nodes: plan.nodes.map((node) => ({
      ...handleOf(node, runtimeOf(node), false),
      metricsPort: node.metricsPort,
      dialledAt: peerAddressOf(node),
    })),
    databases: plan.databases.map((database) => storeOf(plan, database)),
    endpoints: plannedEndpoints(plan),
  });
}

export function credentialsOf(
  { parties }: Membership,
  namespaceKeys: pulumi.Output<Record<string, string>>,
  { engines, clusters }: Sites,
  databases: ReturnType<typeof databasesOf>,
): pulumi.Output<Credentials> {
  const credentials = resolved<Credentials>({
    format: MANIFEST_FORMAT,
    clients: parties.map(({ client }) => client),
    admins: parties.map(({ admin }) => admin),
    namespaceKeys,
    engineTls: Object.fromEntries(Object.values(engines).map(({ engine }) => [engine.host, engine.tls])),
    kubeconfigs: Object.fromEntries(Object.values(clusters).map(({ cluster }) => [cluster.name, cluster.kubeconfig])),
    databasePasswords: Object.fromEntries(databases.map(({ name, password }) => [name, password])),
  });
  return pulumi.secret(credentials);
}
