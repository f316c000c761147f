import type { OrderingRole } from "../args/roles.js";
import type { PlannedNode } from "../model/plan.js";
import { MAX_MESSAGE_BYTES } from "../protocol/limits.js";
import {
  identityOf,
  mspFiles,
  type NodeContext,
  type NodeFiles,
  organisationOf,
  tlsFiles,
  toYaml,
  withSettings,
} from "./material.js";
import { CONFIG_FILE, configPath, DATA_PATH, GENESIS_FILE, WAL_PATH } from "./paths.js";

/** How many batches a primary makes before it needs acks from its secondaries. */
export const BATCH_SEQUENCE_GAP = 10;

function roleSection(role: OrderingRole, node: PlannedNode): object {
  switch (role) {
    case "router":
      return { Router: { NumberOfStreamsPerConnection: 5 } };
    case "batcher":
      return {
        Batcher: { ShardID: node.replica, BatchSequenceGap: BATCH_SEQUENCE_GAP, SubmitTimeout: "500ms" },
      };
    case "consenter":
      return { Consensus: { WALDir: WAL_PATH } };
    case "assembler":
      return {
        Assembler: {
          RestartLedgerScanTimeout: "5s",
          PrefetchEvictionTtl: "1h",
          PopWaitMonitorTimeout: "1s",
          ReplicationChannelSize: 100,
          BatchRequestsChannelSize: 1000,
        },
      };
  }
}

export function ordererFiles(role: OrderingRole, { node, material }: NodeContext): NodeFiles {
  const identity = identityOf(material, node);
  const organisation = organisationOf(material, node.mspId);
  const [cert, key, ca] = ["tls/cert.pem", "tls/key.pem", "tls/ca.pem"].map(configPath);
  const TLS = {
    Enabled: true,
    Certificate: cert,
    PrivateKey: key,
    RootCAs: [ca],
    ClientAuthRequired: true,
    ClientRootCAs: [ca],
  };
  const config = {
    PartyID: node.partyId,
    General: {
      ListenAddress: node.listenAddress,
      ListenPort: node.port,
      TLS,
      Keepalive: {
        ClientInterval: "1m",
        ClientTimeout: "20s",
        ServerInterval: "2h",
        ServerTimeout: "20s",
        ServerMinInterval: "1m",
      },
      MaxRecvMsgSize: MAX_MESSAGE_BYTES,
      MaxSendMsgSize: MAX_MESSAGE_BYTES,
      Bootstrap: { Method: "block", File: configPath(GENESIS_FILE) },
      Cluster: { ClientCertificate: cert, ClientPrivateKey: key },
      LocalMSPDir: configPath("msp"),
      LocalMSPID: node.mspId,
      ClientSignatureVerificationRequired: true,
    },
    FileStore: { Location: DATA_PATH },
    ...roleSection(role, node),
    Operations: { ListenAddress: node.metricsListenAddress, ListenPort: node.metricsPort, TLS },
    Metrics: { Provider: "prometheus", MetricsLogInterval: "10m" },
  };
  return {
    [CONFIG_FILE]: toYaml(withSettings(config, node.settings)),
    ...tlsFiles("tls", identity.tls),
    "tls/ca.pem": organisation.tlsCaCert,
    ...mspFiles("msp", identity, organisation),
  };
}
