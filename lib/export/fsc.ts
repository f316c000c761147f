import type { Endpoint } from "../model/connection.js";
import { hostOf, portOf } from "../model/endpoints.js";
import { bindAddress } from "../model/addresses.js";
import { type NodeFiles, toYaml } from "../node-config/material.js";
import { LOOPBACK } from "../os/sockets.js";
import type { Application } from "./application.js";
import { type Locate, PATHS } from "./paths.js";

// The configuration of a Fabric Smart Client 0.18 node.

const signingCertOf = (name: string) => `peers/${name}/signing.pem`;
const tlsCertOf = (name: string) => `peers/${name}/tls.pem`;

function serviceAt({ address, serverName }: Endpoint, at: Locate): object {
  const tls = {
    enabled: true,
    rootCerts: [at(PATHS.tlsRoots)],
    clientCert: at(PATHS.tlsCert),
    clientKey: at(PATHS.tlsKey),
    serverNameOverride: serverName,
  };
  // It takes exactly one.
  return { endpoints: [{ address, tls }] };
}

/** The node must listen somewhere, even when nobody dials it. */
function listenAddress(address: string | undefined): string {
  if (address === undefined) return `/ip4/${LOOPBACK}/tcp/0`;
  return `/ip4/${bindAddress(hostOf({ address }))}/tcp/${portOf({ address })}`;
}

/** `core.yaml`, and the certificates of the network's named clients, by which the nodes know each other. */
export function fscFiles({ manifest, user, connection }: Application, at: Locate): NodeFiles {
  const { clients = [] } = manifest;
  const others = clients.filter(({ name }) => name !== user.name);
  const { sidecar, query } = connection.committers[0]!;
  const roots = { files: [at(PATHS.tlsRoots)] };
  const node = {
    id: user.name,
    identity: { cert: { file: at(PATHS.tlsCert) }, key: { file: at(PATHS.tlsKey) } },
    p2p: {
      type: "websocket",
      listenAddress: listenAddress(clients.find(({ name }) => name === user.name)?.address),
      opts: { websocket: { tls: { clientAuthRequired: true, serverRootCAs: roots, clientRootCAs: roots } } },
    },
    persistences: { default: { type: "memory" } },
    endpoint: {
      resolvers: others.map(({ name, address }) => ({
        name,
        identity: { path: at(tlsCertOf(name)) },
        addresses: address === undefined ? {} : { P2P: address },
      })),
    },
  };
  const network = {
    default: true,
    driver: "fabricx",
    defaultMSP: user.name,
    msps: [{ id: user.name, mspType: "bccsp", mspID: user.identity.mspId, path: at(PATHS.msp) }],
    tls: {
      enabled: true,
      clientAuthRequired: true,
      clientCert: { file: at(PATHS.tlsCert) },
      clientKey: { file: at(PATHS.tlsKey) },
    },
    channels: [{ name: connection.channelId, default: true }],
    // Routers are left out: the node adds those of the channel to any that are listed, and would count them twice.
    notificationService: serviceAt(sidecar, at),
    queryService: serviceAt(query, at),
    endpoint: {
      resolvers: others.map(({ name }) => ({
        name,
        identity: { mspID: name.split("@")[1], path: at(signingCertOf(name)) },
      })),
    },
  };
  const certificates = others.flatMap(({ name, signingCert, tlsCert }): [string, string][] => [
    [signingCertOf(name), signingCert],
    [tlsCertOf(name), tlsCert],
  ]);
  return {
    [PATHS.fsc]: toYaml({ logging: { spec: "warning" }, fsc: node, fabric: { enabled: true, default: network } }),
    ...Object.fromEntries(certificates),
  };
}
