import { hostForApplications, withApplications } from "../../dist/lib/channel/applications.js";
import { readConfigBlock } from "../../dist/lib/channel/config-block.js";
import { createGenesisBlock } from "../../dist/lib/channel/genesis.js";
import { plannedEndpoints } from "../../dist/lib/manifest/endpoints.js";
import { advertisedPort } from "../../dist/lib/model/addresses.js";
import { createAuthority, issueIdentity } from "../../dist/lib/pki/issue.js";
import { planNetwork } from "../../dist/lib/plan/plan.js";

export const issueUser = (authority, label, role = "client") =>
  issueIdentity(authority, { commonName: `${label}@${authority.mspId}`, role, tlsNames: [] });

/** The manifest, the keys and the genesis block of a network with no node. Party 2 has a client `app`. */
export async function unstartedNetwork(args = {}) {
  const plan = planNetwork("demo", args);
  const authorities = await Promise.all(plan.mspIds.map((mspId) => createAuthority(mspId)));
  const organisations = authorities.map(({ mspId, signing, tls }) => ({
    mspId,
    caCert: signing.cert,
    tlsCaCert: tls.cert,
  }));
  const clients = await Promise.all(authorities.map((each) => issueUser(each, "client")));
  const admins = await Promise.all(authorities.map((each) => issueUser(each, "admin", "admin")));
  const app = { name: "app@Party2MSP", role: "peer", identity: await issueUser(authorities[1], "app", "peer") };
  const users = [...clients, ...admins, app.identity];
  const certsOf = (mspId) => users.filter((each) => each.mspId === mspId).map(({ signing }) => signing.cert);
  const knownCerts = Object.fromEntries(plan.mspIds.map((mspId) => [mspId, certsOf(mspId)]));
  const nodes = plan.channelNodes.map((node) => {
    const { role, partyId, mspId, replica, host } = node;
    const { signing, tls } = clients.find((each) => each.mspId === mspId);
    return {
      role,
      partyId,
      mspId,
      replica,
      host,
      port: advertisedPort(node),
      signingCert: signing.cert,
      tlsCert: tls.cert,
    };
  });
  const routers = plan.channelNodes.filter(({ role }) => role === "router");
  const clientHosts = Object.fromEntries(routers.map((node) => [node.partyId, hostForApplications(node)]));
  const { channelId, parties, batching, consensus } = plan;
  const spec = { channelId, batching, consensus, organisations, nodes };
  return {
    authorities,
    knownCerts,
    spec,
    genesis: readConfigBlock(createGenesisBlock(withApplications(spec, { knownCerts, clientHosts }))),
    manifest: { channelId, parties, organisations, endpoints: plannedEndpoints(plan) },
    credentials: { clients, admins, namedClients: [app], namespaceKeys: { token: authorities[0].signing.key } },
  };
}
