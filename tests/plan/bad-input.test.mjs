import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { describeProblem, InputError } from "../../dist/lib/errors.js";
import { planNetwork } from "../../dist/lib/plan/plan.js";
import { networkSchema } from "../../dist/lib/plan/schema.js";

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

const CASES = [
  [{ parties: 11 }, /^parties: 11 is not allowed. Use a whole number from 1 to 10/],
  [{ parties: [] }, /^parties: this list is not allowed/],
  [{ parties: [{ partyId: 0 }] }, /^parties\[0\].partyId: 0 is not allowed/],
  [{ parties: [{ partyId: 2 }, { partyId: 11 }] }, /^parties\[1\].partyId: 11 is not allowed/],
  [{ parties: [{ partyId: 2 }, { partyId: 2 }] }, /^parties\[1\].partyId: party id 2 is also used by parties\[0\]/],
  [{ partys: 4 }, /^partys: there is no such option. Use "parties"/],
  [{ parties: [{ mspID: "A" }] }, /^parties\[0\].mspID: .* Use "mspId"/],
  [{ runtime: { kind: "docker", regsitry: "a.b" } }, /^runtime.regsitry: .* Use "registry"/],
  [{ runtime: "kubernetes" }, /^runtime: "kubernetes" is not allowed. Use "docker" or "process"/],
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
  [{ versions: { orderer: "1.0.5" } }, /orderer 1.0.5 with committer 1.0.4 is an untested pair.*allowUntested/],
  [{ committers: 5 }, /there is no party 5/],
  [{ parties: [{ committer: false }] }, /no party has a committer/],
  [{ band: 1, basePort: 9000 }, /Give only one of them/],
  [{ mspId: "Acme_MSP" }, /^mspId: /],
  [{ ordering: "dev", parties: 1, runtime: "docker" }, /only on processes/],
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
      versions: { committer: "2.0.0" },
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

  it("gives a plan or a list of problems for any value, never a crash", () => {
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
      { seed: 2, numRuns: 2000 },
    );
  });
});
