import type { Endpoint } from "../model/connection.js";
import { toYaml } from "../node-config/material.js";
import type { Application } from "./application.js";
import { type Locate, PATHS } from "./paths.js";

const serviceAt = ({ address, serverName }: Endpoint) => ({ address, tls: { serverNameOverride: serverName } });

/** The configuration of upstream's tool for namespaces. */
export function fxconfigFile({ connection }: Application, at: Locate): string {
  const { sidecar, query, partyId } = connection.committers[0]!;
  const router = connection.routers.find((each) => each.partyId === partyId) ?? connection.routers[0]!;
  return toYaml({
    msp: { localMspID: connection.identity.mspId, configPath: at(PATHS.msp) },
    tls: { enabled: true, clientCert: at(PATHS.tlsCert), clientKey: at(PATHS.tlsKey), rootCerts: [at(PATHS.tlsRoots)] },
    orderer: { ...serviceAt(router), channel: connection.channelId },
    queries: serviceAt(query),
    notifications: serviceAt(sidecar),
  });
}
