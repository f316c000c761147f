import { type CommitterRole, servesClients, usesDatabase } from "../args/roles.js";
import { committerRelease } from "../model/releases.js";
import { EVERY_ADDRESS, hostAndPort } from "../os/sockets.js";
import { expected } from "../util/errors.js";
import { logSpecOf } from "./command.js";
import {
  everyTlsRoot,
  identityOf,
  mspFiles,
  type NodeContext,
  type NodeFiles,
  organisationOf,
  tlsFiles,
  toYaml,
  withSettings,
} from "./material.js";
import { CONFIG_FILE, configPath, DATA_PATH, GENESIS_FILE, ROOTS_FILE } from "./paths.js";
import { DATABASE_NAME, databaseUserOf } from "./postgres.js";

export type ServiceRole = Exclude<CommitterRole, "postgres">;

/** Upstream waits up to 10 s to try a call again, which a restart of one neighbour would then cost. */
const QUICK_RETRY = { "initial-interval": "100ms", "max-interval": "1s" };
/**
 * One for each transaction that a sidecar may have under way. A sidecar that restarts waits until the coordinator has
 * queued all their results, which in upstream's queue of 10 is never.
 */
const STATUS_QUEUE_SLOTS = 100_000;
/**
 * By default gRPC sends away a client that pings more often than every 5 minutes, or at all between calls. No Go client
 * can ping more often than every 10 s. The server's own pings keep a load balancer from dropping an idle connection.
 */
const KEEP_ALIVE = {
  params: { time: "120s", timeout: "60s" },
  "enforcement-policy": { "min-time": "5s", "permit-without-stream": true },
};
export const DATABASE_CA_FILE = "tls/database-ca.pem";
export const LOG_FORMAT = "%{time:2006-01-02 15:04:05.000 MST} %{level:.4s} [%{module}] %{message}";

export function mutualTls(folder: string, roots: string): object {
  return {
    mode: "mtls",
    "cert-path": configPath(`${folder}/cert.pem`),
    "key-path": configPath(`${folder}/key.pem`),
    "ca-cert-paths": [configPath(roots)],
  };
}

const ownTls = mutualTls("tls", "tls/ca.pem");
const networkTls = mutualTls("tls", ROOTS_FILE);

function externalDatabaseOf({ plan, node }: NodeContext) {
  return plan.databases.find(({ partyId }) => partyId === node.partyId && usesDatabase(node.role));
}

function databaseSection(context: NodeContext, ownEndpoints: readonly string[]): object {
  const external = externalDatabaseOf(context);
  const isYugabyte = external?.kind === "yugabyte";
  return {
    endpoints: external?.endpoints ?? ownEndpoints,
    // The committer puts these into a URL as they are.
    username: encodeURIComponent(external?.username ?? databaseUserOf(context.plan.databasePasswordGeneration)),
    password: encodeURIComponent(expected(context.material.databasePassword, "the database password")),
    database: external?.database ?? DATABASE_NAME,
    tls: { mode: "tls", "ca-cert-path": configPath(external ? DATABASE_CA_FILE : "tls/ca.pem") },
    retry: QUICK_RETRY,
    ...(isYugabyte && { "load-balance": true, "table-pre-split-tablets": external.endpoints.length }),
  };
}

function roleSection(role: ServiceRole, context: NodeContext): object {
  const { plan, node } = context;
  const endpointsOf = (wanted: CommitterRole) =>
    plan.nodes
      .filter((other) => other.partyId === node.partyId && other.role === wanted)
      .map(({ host, port }) => hostAndPort(host, port));
  const dial = { tls: ownTls, reconnect: QUICK_RETRY };
  switch (role) {
    case "sidecar":
      return {
        // Every waiting client holds a stream, and upstream allows 10.
        server: { "max-concurrent-streams": 1000 },
        orderer: {
          "fault-tolerance-level": "BFT",
          "latest-known-config-block-path": configPath(GENESIS_FILE),
          ...dial,
          identity: { "msp-id": node.mspId, "msp-dir": configPath("msp") },
        },
        committer: { endpoint: endpointsOf("coordinator")[0], ...dial },
        ledger: { path: DATA_PATH },
      };
    case "coordinator":
      return {
        verifier: { endpoints: endpointsOf("verifier"), ...dial },
        "validator-committer": { endpoints: endpointsOf("validator"), ...dial },
        ...(committerRelease(plan.versions).hasSidecarDeadlock && {
          "per-channel-buffer-size-per-goroutine": Math.ceil(STATUS_QUEUE_SLOTS / endpointsOf("validator").length),
        }),
      };
    case "verifier":
      return {};
    case "validator":
    case "query":
      return { database: databaseSection(context, endpointsOf("postgres")) };
  }
}

export function committerFiles(role: ServiceRole, context: NodeContext): NodeFiles {
  const { node, material } = context;
  const identity = identityOf(material, node);
  const organisation = organisationOf(material, node.mspId);
  // The health check dials this too. It takes an empty host for localhost, which the certificate names.
  const endpoint = hostAndPort(node.listenAddress === EVERY_ADDRESS ? "" : node.listenAddress, node.port);
  const external = externalDatabaseOf(context);
  const common = {
    server: servesClients(role) ? { endpoint, tls: networkTls, "keep-alive": KEEP_ALIVE } : { endpoint, tls: ownTls },
    monitoring: { endpoint: hostAndPort(node.metricsListenAddress, node.metricsPort ?? 0), tls: ownTls },
    logging: { logSpec: logSpecOf(node), format: LOG_FORMAT },
  };
  return {
    [CONFIG_FILE]: toYaml(withSettings(withSettings(common, roleSection(role, context)), node.settings)),
    ...tlsFiles("tls", identity.tls),
    "tls/ca.pem": organisation.tlsCaCert,
    ...(servesClients(role) && { [ROOTS_FILE]: everyTlsRoot(material) }),
    ...(external && { [DATABASE_CA_FILE]: external.caCert }),
    ...(role === "sidecar" && mspFiles("msp", identity, organisation)),
  };
}
