import { posix } from "node:path";
import { type NodeFiles, toYaml } from "../node-config/material.js";
import { LOOPBACK } from "../os/sockets.js";
import { publicKeyOf } from "../pki/ecdsa.js";
import type { Application } from "./application.js";
import { type Locate, PATHS } from "./paths.js";

/** The only namespace that upstream's load generator writes to. */
const LOAD_NAMESPACE = "0";

/** A short, gentle run, so that starting it by mistake does little harm. It counts what the ledger held before too. */
const TRANSACTIONS = 200;
const PER_SECOND = 100;

function loadgenConfig({ connection }: Application, sidecarAddress: string, at: Locate) {
  const tls = {
    mode: "mtls",
    "cert-path": at(PATHS.tlsCert),
    "key-path": at(PATHS.tlsKey),
    "ca-cert-paths": [at(PATHS.tlsRoots)],
  };
  const identity = { "msp-id": connection.identity.mspId, "msp-dir": at(PATHS.msp) };
  const byIdentity = { scheme: "MSP", "msp-identities": [identity] };
  const keyPath = { "signing-key": at(PATHS.loadgenKey), "verification-key": at(PATHS.loadgenPublicKey) };
  const hasKey = connection.namespaceKeys?.[LOAD_NAMESPACE] !== undefined;
  return {
    server: { endpoint: `${LOOPBACK}:0` },
    monitoring: { endpoint: `${LOOPBACK}:0` },
    "orderer-client": {
      "sidecar-client": { endpoint: sidecarAddress, tls },
      orderer: {
        "fault-tolerance-level": "BFT",
        "latest-known-config-block-path": at(PATHS.configBlock),
        tls,
        identity,
      },
      "broadcast-parallelism": 1,
    },
    "load-profile": {
      key: { size: 32 },
      block: { "max-size": 20, "min-size": 1, "preferred-rate": "100ms" },
      transaction: { "write-count": { const: 1 }, "blind-write-value-size": 16 },
      seed: 1,
      workers: 1,
      policy: {
        "channel-id": connection.channelId,
        "artifacts-path": at(posix.dirname(PATHS.loadgenBlock)),
        identity,
        "namespace-policies": {
          [LOAD_NAMESPACE]: hasKey ? { scheme: "ECDSA", "key-path": keyPath } : byIdentity,
          _meta: byIdentity,
        },
      },
    },
    stream: { "rate-limit": PER_SECOND, "buffers-size": 1, "gen-batch": 1 },
    generate: { config: false, namespaces: false, load: true },
    limit: { transactions: TRANSACTIONS },
    logging: { logSpec: "info:grpc=error" },
  };
}

export function loadgenFiles(application: Application, sidecarAddress: string, at: Locate): NodeFiles {
  const key = application.connection.namespaceKeys?.[LOAD_NAMESPACE];
  return {
    [PATHS.loadgen]: toYaml(loadgenConfig(application, sidecarAddress, at)),
    ...(key !== undefined && { [PATHS.loadgenKey]: key, [PATHS.loadgenPublicKey]: publicKeyOf(key) }),
  };
}
