import * as pulumi from "@pulumi/pulumi";
import type { OrderingRole } from "../../lib/args/roles.js";
import type { OwnContent } from "../../lib/consortium/resources/channel.js";
import { plannedEndpoints } from "../../lib/manifest/endpoints.js";
import { advertisedPort } from "../../lib/model/addresses.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import { deriveNamespaceKey, publicKeyOf } from "../../lib/pki/ecdsa.js";
import { deferredNode } from "../deferred-node.js";
import type { Deferred } from "../deferred.js";
import type { Wrapped } from "../resource.js";
import type { Membership } from "./membership.js";
import type { Seed } from "./namespaces.js";

function publicNamespaceKeys({ namespaces }: Plan, mspId: string, seed: string): Record<string, string> {
  const keys = namespaces.flatMap(({ name, policy, submitter }) =>
    policy.kind === "generatedKey" && submitter === mspId
      ? [[name, publicKeyOf(deriveNamespaceKey(seed, name, policy.generation))] as const]
      : [],
  );
  return Object.fromEntries(keys);
}

/** What goes into the public file of each of the stack's organisations. */
export function ownContents(planned: Deferred<Plan>, membership: Membership, seed: Seed): Wrapped<OwnContent[]> {
  const plan = planned.outline;
  const describe = (node: PlannedNode) => {
    const { role, partyId, mspId, replica } = node;
    const { signing, tls } = membership.identityOf(node);
    return {
      role: role as OrderingRole,
      partyId,
      mspId,
      replica,
      ...deferredNode(planned, node).fields(({ node }) => ({ host: node.host, port: advertisedPort(node) })),
      tlsCert: pulumi.unsecret(tls.cert),
      signingCert: role === "batcher" || role === "consenter" ? pulumi.unsecret(signing.cert) : "",
    };
  };
  return membership.parties.map(({ mspId, organisation, revocationLists, admin, client, namedClients }) => ({
    mspId,
    caNames: Object.keys(plan.organisations[mspId]!.cas).sort(),
    caCert: organisation.caCert,
    tlsCaCert: organisation.tlsCaCert,
    revocationLists,
    knownCerts: [admin, client, ...namedClients.map(({ identity }) => identity)].map(({ signing }) =>
      pulumi.unsecret(signing.cert),
    ),
    nodes: plan.channelNodes.filter((node) => node.mspId === mspId).map(describe),
    committers: planned.value((known) =>
      plannedEndpoints(known).committers.filter(({ sidecar }) => sidecar.mspId === mspId),
    ) as Wrapped<OwnContent["committers"]>,
    namespaceKeys: planned
      .only("namespaces")
      .output((known) => pulumi.unsecret(seed.value.apply((value) => publicNamespaceKeys(known, mspId, value)))),
  }));
}
