import * as pulumi from "@pulumi/pulumi";
import { plannedEndpoints } from "../../lib/manifest/endpoints.js";
import { type Credentials, type Manifest, MANIFEST_FORMAT } from "../../lib/manifest/types.js";
import { resolved } from "../resource.js";
import type { DockerSite } from "../runtimes/docker-sites.js";
import type { Membership } from "./membership.js";
import { handleOf, type NodesContext } from "./nodes.js";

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
    nodes: plan.nodes.map((node) => ({ ...handleOf(node, runtimeOf(node), false), metricsPort: node.metricsPort })),
    endpoints: plannedEndpoints(plan),
  });
}

export function credentialsOf(
  { parties }: Membership,
  namespaceKeys: pulumi.Output<Record<string, string>>,
  sites: Readonly<Record<string, DockerSite>>,
): pulumi.Output<Credentials> {
  const credentials = resolved<Credentials>({
    format: MANIFEST_FORMAT,
    clients: parties.map(({ client }) => client),
    admins: parties.map(({ admin }) => admin),
    namespaceKeys,
    engineTls: Object.fromEntries(Object.values(sites).map(({ engine }) => [engine.host, engine.tls])),
  });
  return pulumi.secret(credentials);
}
