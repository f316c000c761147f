import * as pulumi from "@pulumi/pulumi";
import type { Place } from "../../lib/manifest/types.js";
import { advertisedPort } from "../../lib/plan/addresses.js";
import type { Plan } from "../../lib/plan/types.js";
import { declareResource } from "../resource.js";
import type { Membership } from "./membership.js";

export function declareChannel(
  plan: Plan,
  place: pulumi.Output<Place>,
  membership: Membership,
  parent: pulumi.Resource,
) {
  const nodes = plan.channelNodes.map((node) => {
    const { role, partyId, mspId, replica, host } = node;
    const { signing, tls } = membership.identityOf(node);
    const certificates = { signingCert: pulumi.unsecret(signing.cert), tlsCert: pulumi.unsecret(tls.cert) };
    return { role, partyId, mspId, replica, host, port: advertisedPort(node), ...certificates };
  });
  const { channelId, batching, consensus } = plan;
  const organisations = membership.parties.map(({ organisation }) => organisation);
  const inputs = { place, spec: { channelId, batching, consensus, organisations, nodes } };
  return declareResource("Channel", `${plan.name}-channel`, inputs, ["genesisBlock", "genesisHash", "createdAt"], {
    parent,
    protect: plan.protect || undefined,
  });
}
