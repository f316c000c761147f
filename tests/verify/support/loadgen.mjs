import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { publicKeyOf } from "../../../dist/lib/pki/ecdsa.js";
import { findProgram } from "../../../dist/lib/tools/programs.js";

/** The only namespace that upstream's load generator writes to. */
export const LOAD_NAMESPACE = "0";

/** Runs upstream's load generator against a process network, with bad signatures and conflicts among its work. */
export async function runLoadgen(home, name, { transactions, rate, signal }) {
  const { folder, connection, credentials } = home.network(name);
  const work = fs.mkdtempSync(join(home.root, "loadgen-"));
  const write = (file, content) => (fs.writeFileSync(join(work, file), content), join(work, file));
  const sidecar = join(home.nodeFolder(name, "p1-sidecar"), "config");
  const tls = {
    mode: "mtls",
    "cert-path": join(sidecar, "tls/cert.pem"),
    "key-path": join(sidecar, "tls/key.pem"),
    "ca-cert-paths": [join(sidecar, "tls/roots.pem")],
  };
  const identity = { "msp-id": connection.identity.mspId, "msp-dir": join(sidecar, "msp") };
  const key = credentials.namespaceKeys[LOAD_NAMESPACE];
  const keyPath = { "signing-key": write("key.pem", key), "verification-key": write("public.pem", publicKeyOf(key)) };
  const genesis = write("config-block.pb.bin", fs.readFileSync(join(folder, "genesis.block")));
  const dependency = (src, dst) => ({ probability: 0.1, gap: { const: 3 }, src, dst });
  const config = {
    server: { endpoint: "127.0.0.1:0" },
    monitoring: { endpoint: "127.0.0.1:0" },
    "orderer-client": {
      "sidecar-client": { endpoint: connection.committers[0].sidecar.address, tls },
      orderer: { "fault-tolerance-level": "BFT", "latest-known-config-block-path": genesis, tls, identity },
      "broadcast-parallelism": 1,
    },
    "load-profile": {
      key: { size: 32 },
      // In bursts, so that a small machine is left with time for an audit.
      block: { "max-size": 40, "min-size": 40, "preferred-rate": "200ms" },
      transaction: {
        ...{ "read-only-count": { const: 1 }, "read-write-count": { const: 1 }, "write-count": { const: 1 } },
        ...{ "read-write-value-size": 16, "blind-write-value-size": 16, "metadata-size": 8 },
      },
      policy: {
        "channel-id": connection.channelId,
        "artifacts-path": work,
        identity,
        "namespace-policies": {
          [LOAD_NAMESPACE]: { scheme: "ECDSA", "key-path": keyPath },
          _meta: { scheme: "MSP", "msp-identities": [identity] },
        },
      },
      conflicts: {
        "invalid-signatures": 0.1,
        dependencies: [
          dependency("read-write", "read-write"),
          dependency("write", "read"),
          dependency("write", "write"),
        ],
      },
      seed: Date.now() % 1_000_000,
      workers: 1,
    },
    stream: { "rate-limit": rate, "buffers-size": 1, "gen-batch": 1 },
    generate: { config: false, namespaces: false, load: true },
    limit: { transactions },
    logging: { logSpec: "error" },
  };
  const { child, done } = home.spawn([
    findProgram("loadgen"),
    "start",
    "--config",
    write("loadgen.yaml", stringify(config)),
  ]);
  const watchdog = setTimeout(() => child.kill(), 60_000 + (3000 * transactions) / rate);
  signal?.addEventListener("abort", () => child.kill());
  const { code, stdout, stderr } = await done;
  clearTimeout(watchdog);
  // It ends at its limit by cancelling itself, and reports that as an error.
  const isDone = !child.killed && (code === 0 || stderr.includes("receiver done: context canceled"));
  assert.ok(isDone || signal?.aborted, `loadgen\n${stdout.slice(-2000)}\n${stderr.slice(-2000)}`);
}
