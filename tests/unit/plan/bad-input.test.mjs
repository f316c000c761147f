import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { networkSchema } from "../../../dist/lib/args/schema.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { describeProblem, InputError } from "../../../dist/lib/util/errors.js";
import { itSamples } from "../../support/sampling.mjs";

function problemsOf(args, name = "demo") {
  try {
    planNetwork(name, args);
  } catch (error) {
    if (error instanceof InputError) return error.problems.map(describeProblem);
    throw error;
  }
  return [];
}

const pem = (namedCurve, half) =>
  generateKeyPairSync("ec", { namedCurve })[half].export({
    type: half === "publicKey" ? "spki" : "pkcs8",
    format: "pem",
  });
const policy = (value) => ({ namespaces: { a: { policy: value } } });
const cluster = (options) => ({ runtime: { kind: "kubernetes", ...options } });
const DATABASE = {
  endpoints: ["db:5432"],
  name: "a",
  username: "u",
  password: "p",
  caCert: "-----BEGIN CERTIFICATE-----",
};
const external = (changes) => ({ committer: { database: { ...DATABASE, ...changes } } });

const CASES = [
  [{ settings: { verifier: { parallelism: 0 } } }, /^settings.verifier.parallelism: 0 is not allowed/],
  [{ settings: { query: { "max-batch-wait": "0s" } } }, /^settings.query.*max-batch-wait.*above 0/],
  [{ settings: { query: { "max-request-keys": 10 } } }, /^settings.query.*max-request-keys.*from 1000/],
  [
    { settings: { query: { server: { "rate-limit": { "requests-per-second": 500 } } } } },
    /^settings.query.server.rate-limit.burst: .* a burst of 1000 at 500 a second. Use a number from 1 to 500/,
  ],
  [{ parties: 11 }, /^parties: 11 is not allowed. Use a whole number from 1 to 10/],
  [{ parties: [] }, /^parties: this list is not allowed/],
  [{ parties: [{ partyId: 0 }] }, /^parties\[0\].partyId: 0 is not allowed/],
  [{ parties: [{ partyId: 2 }, { partyId: 11 }] }, /^parties\[1\].partyId: 11 is not allowed/],
  [{ parties: [{ partyId: 2 }, { partyId: 2 }] }, /^parties\[1\].partyId: party id 2 is also used by parties\[0\]/],
  [{ partys: 4 }, /^partys: there is no such option. Use "parties"/],
  [{ parties: [{ mspID: "A" }] }, /^parties\[0\].mspID: .* Use "mspId"/],
  [{ runtime: { kind: "docker", regsitry: "a.b" } }, /^runtime.regsitry: .* Use "registry"/],
  [{ runtime: "nomad" }, /^runtime: "nomad" is not allowed. Use "docker", "kubernetes" or "process"/],
  [cluster({ namespace: "My_Ledger" }), /^runtime.namespace: "My_Ledger" is not allowed. Use 1 to 63 lower-case/],
  [cluster({ namespace: "a".repeat(64) }), /^runtime.namespace: /],
  [cluster({ storageClass: "Fast SSD" }), /^runtime.storageClass: "Fast SSD" is not allowed/],
  [cluster({ nodeSelector: { "a b": "c" } }), /^runtime.nodeSelector.*keys Kubernetes accepts/],
  [cluster({ nodeSelector: { pool: "a/b" } }), /^runtime.nodeSelector.pool: "a\/b" is not allowed/],
  [cluster({ kubeconfig: 5 }), /^runtime.kubeconfig: this value is not allowed/],
  [
    { ...cluster({ expose: { type: "NodePort" } }), parties: 1 },
    /^parties\[0\].host: node ports are dialled at a machine/,
  ],
  [
    { ...cluster({ expose: { type: "LoadBalancer" } }), parties: 1 },
    /^parties\[0\].runtime.expose.domain: certificates need the names/,
  ],
  [cluster({ expose: { type: "passthrough", domain: `${"a".repeat(60)}.`.repeat(4) + "com" } }), /over 253 characters/],
  [{ ...cluster({}), localDev: true }, /^localDev: it is for Docker alone/],
  [{ ...cluster({}), parties: [{ host: "a.example.com" }] }, /^parties\[0\].host: nothing is exposed there/],
  [
    { ...cluster({}), parties: [{}, cluster({ context: "b", expose: { type: "loadbalancer", domain: "b.example" } })] },
    /^parties\[0\].runtime.expose: other clusters/,
  ],
  [
    { ...cluster({}), parties: [{}, cluster({ kubeconfig: "/b" })] },
    /^parties\[1\].runtime.cluster: .* another kubeconfig/,
  ],
  [{ ...cluster({}), parties: [{}, cluster({ renderTo: "/out" })] }, /rendered whole or not at all/],
  [{ ...cluster({}), resources: { router: { cpus: 1, reservedCpus: 2 } } }, /reserve more than its limit/],
  [{ replicas: { validator: 17 } }, /^replicas.validator: 17 is not allowed/],
  [{ replicas: { coordinator: 2 } }, /^replicas.coordinator: there is no such option/],
  [
    { runtime: "process", committers: 1, replicas: { verifier: 3 } },
    /no port left for p1-verifier-3. Pin one: \[0, 0, PORT\]/,
  ],
  [{ replicas: { validator: 9 }, settings: { postgres: { max_connections: 100 } } }, /would open 200 connections/],
  [{ parties: [external({ endpoints: ["db"] })] }, /^parties\[0\].committer.database.endpoints\[0\]: "db" is not/],
  [{ parties: [external({ name: "a?sslmode=disable" })] }, /^parties\[0\].committer.database.name: /],
  [{ parties: [external({ caCert: undefined })] }, /^parties\[0\].committer.database.caCert: it is missing/],
  [{ parties: [external(), external()] }, /^parties\[1\].committer.database: .* is the same database/],
  [{ profile: "fast" }, /^profile: "fast" is not allowed. Use "laptop" or "throughput"/],
  [{ runtime: { kind: "podman" } }, /^runtime.kind: "podman" is not allowed/],
  [{ settings: { verifier: { paralelism: 2 } } }, /^settings.verifier.paralelism: .* Use "parallelism"/],
  [{ settings: { query: { "max-batch-wait": 5 } } }, /Use a duration/],
  [
    { runtime: "process", parties: [{}, { ports: { router: 17010 } }] },
    /^parties\[1\].ports: p1-router and p2-router both use port 17010/,
  ],
  [{ runtime: "process", parties: [{ ports: { postgres: 27010 } }] }, /p1-router and p1-postgres both use port 27010/],
  [{ namespaces: { "My-Token": {} } }, /^namespaces.My-Token: .* such as "my_token"/],
  [{ namespaces: { "": {} } }, /^namespaces\[""\]: /],
  [{ namespaces: { ["a".repeat(61)]: {} } }, /1 to 60/],
  [{ namespaces: { _meta: {} } }, /"_meta" is reserved/],
  [{ namespaces: { _config: {} } }, /"_config" is reserved/],
  [JSON.parse('{ "namespaces": { "__proto__": {} } }'), /"__proto__" is reserved/],
  [{ namespaces: { [`${"a".repeat(45)}1`]: {}, [`${"a".repeat(45)}2`]: {} } }, /SQL functions would collide/],
  [{ namespaces: { a: { submitter: 9 } } }, /^namespaces.a.submitter: 9 is no party/],
  [policy("OR('Party1MPS.member')"), /no MSP "Party1MPS". Use "Party1MSP"/],
  [policy("AND('Party1MSP.member'"), /has its end where "\)" belongs/],
  [policy("OutOf(0, 'Party1MSP.member')"), /would let anyone write/],
  [policy("OutOf(2, 'Party1MSP.member')"), /can never be met/],
  [policy("OR(".repeat(10_000)), /nested more than 32 deep/],
  [policy({ publicKey: pem("P-256", "privateKey") }), /holds a private key/],
  [policy({ publicKey: pem("P-384", "publicKey") }), /not a P-256 key/],
  [{ consenterType: "raft" }, /^consenterType: "raft" is not allowed. Fabric-X 1.0 has no Raft/],
  [{ versions: { orderer: "1.0.3" } }, /orderer 1.0.3 with committer 1.0.4 is an untested pair.*allowUntested/],
  [{ committers: 5 }, /there is no party 5/],
  [{ parties: [{ committer: false }] }, /no party has a committer/],
  [{ band: 1, basePort: 9000 }, /Give only one of them/],
  [{ mspId: "Acme_MSP" }, /^mspId: /],
  [{ ordering: "dev", parties: 1, runtime: "docker" }, /images.devOrderer: the development orderer has no official/],
  [{ ordering: "dev", parties: 1, runtime: "kubernetes" }, /wholly on processes, or wholly on one Docker engine/],
  [{ parties: [{ host: "https://a.example.com" }] }, /no scheme or port/],
  [{ parties: [{ host: "10.0.0.256" }] }, /not an address that others can dial/],
  [{ parties: [{ runtime: { kind: "docker", engine: "ssh://far" } }] }, /^parties\[0\].host: its engine is on far/],
  [{ parties: [{ host: "far", runtime: { kind: "docker", engine: "tcp://far:2375" } }] }, /in clear/],
  [
    { parties: [{ host: "far", runtime: { kind: "docker", engine: "ssh://-oProxyCommand=x" } }] },
    /^parties\[0\].runtime.engine: /,
  ],
  [{ parties: [{ host: "a" }, { runtime: "process" }] }, /^parties\[1\].host: the network spans several/],
  [{ batching: { timeoutMs: 5000, strikeTimeoutMs: 1000 } }, /^batching.strikeTimeoutMs: /],
  [{ parties: Promise.resolve(4) }, /must be a plain value/],
];

describe("bad arguments", () => {
  for (const [args, expected] of CASES) {
    it(`gives one problem like ${expected}`, () => {
      const problems = problemsOf(args);
      assert.equal(problems.length, 1, problems.join("\n"));
      assert.match(problems[0], expected);
    });
  }

  it("are all listed at once, across the schema and the rules between arguments", () => {
    const args = {
      runtime: "process",
      shard: 2,
      consenterType: "raft",
      namespaces: { Bad: {} },
      versions: { committer: "latest" },
      parties: [{ partyId: 12 }, { partyId: 3 }, { partyId: 3 }, { partyId: 4, ports: { query: 17050 } }],
    };
    const paths = problemsOf(args, "no spaces").map((problem) => problem.split(":")[0]);
    assert.deepEqual(paths.sort(), [
      "consenterType",
      "name",
      "namespaces.Bad",
      "parties[0].partyId",
      "parties[2].partyId",
      "parties[3].ports",
      "shard",
      "versions",
    ]);
  });

  it("never shows a secret that is in the wrong shape", () => {
    const problems = problemsOf({ runtime: { kind: "docker", registryAuth: "user:hunter2" } });
    assert.equal(problems.length, 1);
    assert.doesNotMatch(problems[0], /hunter2/);
  });

  it("takes what was plainly meant, and leaves the caller's object as it was", () => {
    const args = {
      parties: "4",
      protect: "TRUE",
      runtime: { kind: "Process" },
      ordering: "Arma",
      namespaces: { token: null },
      versions: { postgres: 17 },
    };
    const copy = structuredClone(args);
    assert.deepEqual(
      planNetwork("demo", args),
      planNetwork("demo", { protect: true, runtime: "process", namespaces: { token: {} } }),
    );
    assert.deepEqual(args, copy);
  });

  itSamples("gives a plan or a list of problems for any value, never a crash", 2000, (numRuns) => {
    const keys = fc.constantFrom(
      ...Object.keys(networkSchema.shape),
      "kind",
      "partyId",
      "ports",
      "committer",
      "policy",
      "host",
      "router",
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(null, true, "docker", "dev", "3", "", -1, 0, 2, 1.5),
        fc.array(tie("value"), { maxLength: 3 }),
        fc.dictionary(keys, tie("value"), { maxKeys: 4 }),
      ),
    }));
    fc.assert(
      fc.property(fc.dictionary(keys, value), (args) => {
        try {
          return planNetwork("demo", args).nodes.length > 0;
        } catch (error) {
          return error instanceof InputError ? error.problems.length > 0 : assert.ifError(error);
        }
      }),
      { seed: 2, numRuns },
    );
  });
});
