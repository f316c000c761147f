import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import { Committer, FabricXNetwork, OrdererGroup, Party } from "pulumi-fabric-x";
import { readStackFile } from "../../../dist/lib/stack-file/stack-file.js";
import { declared } from "../../support/mocks.mjs";

const containersOf = async (args) =>
  (await declared(() => new FabricXNetwork("demo", args)))
    .filter(({ kind }) => kind === "Container")
    .map(({ inputs }) => inputs);
const names = (resources) => resources.map(({ kind, name }) => `${kind} ${name}`).sort();

describe("what the components declare", () => {
  // Under mocks, Pulumi prints the networks' warnings to the console.
  const { warn } = console;
  before(() => void (console.warn = () => {}));
  after(() => void (console.warn = warn));

  it("keeps its resource names, which are API", async () => {
    const roles = [
      "assembler",
      "batcher",
      "consenter",
      "coordinator",
      "postgres",
      "query",
      "router",
      "sidecar",
      "validator",
      "verifier",
    ];
    const resources = await declared(() => new FabricXNetwork("n", { parties: 1, namespaces: { token: {} } }));
    assert.deepEqual(
      names(resources.filter(({ kind }) => kind !== "RemoteImage")),
      [
        ...["FabricXNetwork n", "Party n-Party1MSP", "OrdererGroup n-orderer-p1", "Committer n-committer-p1"],
        ...[
          "Layout n-layout",
          "Channel n-channel",
          "Manifest n-manifest",
          "Ready n-ready",
          "Guard n-guard",
          "Namespace n-token",
        ],
        ...["Opening n-channel-opening", "Seat n-p1-seat", "Gate n-p1-level", "Closing n-channel-closing"],
        ...["Revocations n-Party1MSP-revocations", "Login n-p1-postgres-login"],
        ...["Authority n-Party1MSP-ca", "Identity n-Party1MSP-admin", "Identity n-Party1MSP-client"],
        ...["Secret n-namespace-seed", "Secret n-p1-postgres-password", "docker n-docker", "Network n-docker-network"],
        ...roles.flatMap((role) => [
          `Identity n-p1-${role}-identity`,
          ...["Node", "Container", "Volume"].map((kind) => `${kind} n-p1-${role}`),
        ]),
      ].sort(),
    );
    assert.equal(resources[0].type, "fabric-x:index:FabricXNetwork");
    const { __provider } = resources.find(({ kind }) => kind === "Node").inputs;
    assert.equal(
      __provider,
      'exports.handler=()=>require("module").createRequire(process.cwd()+"/")("pulumi-fabric-x/providers").provider("Node")',
    );
  });

  it("is the same in the short and the composed form", async () => {
    const short = await declared(
      () => new FabricXNetwork("n", { runtime: "process", parties: 2, committers: 1, mspId: "A" }),
    );
    const composed = await declared(() => {
      const party = new Party("n-A", { mspId: "A" });
      const orderer = (partyId) => new OrdererGroup(`n-orderer-p${partyId}`, { party, partyId });
      new FabricXNetwork("n", {
        runtime: "process",
        members: [
          { orderer: orderer(2) },
          { orderer: orderer(1), committer: new Committer("n-committer-p1", { party }) },
        ],
      });
    });
    assert.deepEqual(names(composed), names(short));
    const planOf = (resources) => resources.find(({ kind }) => kind === "Layout").inputs.plan;
    assert.deepEqual(planOf(composed), planOf(short));
  });

  it("locks down every container, and keeps keys and passwords out of it", async () => {
    const containers = await containersOf({ parties: 2 });
    assert.equal(containers.length, 20);
    for (const container of containers) {
      const {
        name,
        user,
        readOnly,
        capabilities,
        securityOpts,
        restart,
        healthcheck,
        logOpts,
        mounts,
        networkMode,
        ports,
        image,
      } = container;
      assert.deepEqual(
        { user, readOnly, capabilities, securityOpts, restart, logOpts, mounts, networkMode },
        {
          user: name.endsWith("postgres") ? "postgres" : "10001:0",
          readOnly: true,
          capabilities: { drops: ["ALL"] },
          securityOpts: ["no-new-privileges:true"],
          restart: "unless-stopped",
          logOpts: { "max-size": "20m", "max-file": "5" },
          mounts: [{ type: "volume", source: name, target: "/node" }],
          networkMode: "fabricx-demo",
        },
      );
      assert.equal(healthcheck.tests[0], "CMD");
      assert.deepEqual(
        ports.map(({ ip }) => ip),
        /router|assembler|sidecar|query/.test(name) ? ["127.0.0.1"] : [],
      );
      assert.equal(
        image,
        /postgres/.test(name)
          ? "postgres:17"
          : `hyperledger/fabric-x-${/router|batcher|consenter|assembler/.test(name) ? "orderer" : "committer"}:1.0.4`,
      );
      assert.doesNotMatch(JSON.stringify(container), /BEGIN|5ec2e7/);
    }
  });

  it("takes a registry, digests and whole images", async () => {
    const digest = `@sha256:${"a".repeat(64)}`;
    const containers = await containersOf({
      parties: 1,
      versions: { orderer: `1.0.4${digest}` },
      runtime: { kind: "docker", registry: "mirror.example/hub", images: { postgres: "own/pg:16" } },
    });
    assert.deepEqual([...new Set(containers.map(({ image }) => image))].sort(), [
      "mirror.example/hub/hyperledger/fabric-x-committer:1.0.4",
      `mirror.example/hub/hyperledger/fabric-x-orderer:1.0.4${digest}`,
      "own/pg:16",
    ]);
  });

  it("spreads prod over four engines, with limits, and publishes no internal port", async () => {
    const resources = await declared(
      () => new FabricXNetwork("prod", readStackFile("prod").content.config["fabric-x:network"]),
    );
    assert.equal(new Set(resources.filter(({ kind }) => kind === "docker").map(({ inputs }) => inputs.host)).size, 4);
    for (const { inputs } of resources.filter(({ kind }) => kind === "Container")) {
      assert.ok(inputs.memory >= 1024 && inputs.cpuQuota >= 100_000, inputs.name);
      assert.deepEqual(
        inputs.ports.map(({ ip }) => ip),
        /coordinator|validator|verifier|postgres/.test(inputs.name) ? [] : ["0.0.0.0"],
      );
    }
  });

  it("masks the database password in the config that diffs show", async () => {
    const { inputs } = (await declared(() => new FabricXNetwork("n", { parties: 1 }))).find(
      ({ kind, name }) => kind === "Node" && name === "n-p1-query",
    );
    assert.match(inputs.files["node.yaml"], /password: "?5ec2e7/);
    assert.match(inputs.config, /password: \[secret\]/);
  });

  it("gives its nodes, its organisations, and a secret connection for one client", async () => {
    let network, connection;
    const valueOf = (output) => new Promise((resolve) => output.apply(resolve));
    await declared(() => {
      network = new FabricXNetwork("demo", {
        parties: 1,
        organisations: { Party1MSP: { clients: { app: { role: "peer" } } } },
      });
      connection = network.connectionFor({ client: "app" });
      assert.throws(() => network.connectionFor({ client: "ap" }), /has no client "ap"/);
      assert.throws(() => network.exportFor({ namespaceKeys: ["token"] }), /no threshold key for a namespace "token"/);
    });
    const router = {
      name: "p1-router",
      role: "router",
      partyId: 1,
      mspId: "Party1MSP",
      address: "demo-p1-router:17010",
    };
    const nodes = await valueOf(network.nodes);
    assert.deepEqual([nodes.length, nodes[0]], [10, router]);
    assert.deepEqual(await valueOf(network.organisations), [await valueOf(network.parties.Party1MSP.organisation)]);
    const app = await valueOf(network.parties.Party1MSP.clients.app);
    assert.deepEqual((await valueOf(connection)).endorsers, [{ mspId: "Party1MSP", role: "peer", ...app.signing }]);
    assert.equal(await pulumi.isSecret(connection), true);
    assert.deepEqual(
      (await valueOf(network.connection)).endorsers.map(({ role }) => role),
      ["client"],
    );
  });

  it("lets transforms edit children", async () => {
    const transform = {
      container: (args, _, { role }) => void (args.hostname = role),
      node: ({ env }, _, { name }) => void (env.WHO = name),
    };
    const router = (await containersOf({ parties: 1, transform })).find(({ name }) => name === "demo-p1-router");
    assert.deepEqual([router.hostname, router.envs.at(-1)], ["router", "WHO=p1-router"]);
  });

  describe("refuses", () => {
    const group = (name, party, partyId = 1) => ({
      orderer: new OrdererGroup(name, { party, partyId }),
      committer: new Committer(name, { party }),
    });
    for (const [what, program, expected] of [
      [
        "two networks on one band",
        () => ["a", "b"].map((name) => new FabricXNetwork(name, { parties: 1 })),
        /p1-router of network "b" and p1-router of network "a" both use port 17010.*band: 1/,
      ],
      [
        "a band that a sixth party runs into",
        () => [
          new FabricXNetwork("a", { runtime: "process", parties: 6, committers: 1 }),
          new FabricXNetwork("b", { runtime: "process", parties: 1, band: 1 }),
        ],
        /p6-router of network "a".*band: 2/,
      ],
      [
        "a group in two networks",
        () =>
          ((members) => [0, 1].map((band) => new FabricXNetwork(`n${band}`, { band, members })))([
            group("g", new Party("A")),
          ]),
        /members\[0\].orderer: "g" is already in network "n0"/,
      ],
      [
        "two Parties with one MSP id",
        () =>
          new FabricXNetwork("n", {
            members: [1, 2].map((id) => group(`g${id}`, new Party(`p${id}`, { mspId: "A" }), id)),
          }),
        /both called A, but have different CAs/,
      ],
      [
        "a party id twice",
        () => ((party) => new FabricXNetwork("n", { members: [group("a", party), group("b", party)] }))(new Party("A")),
        /members\[1\].partyId: party id 1 is also used by members\[0\]/,
      ],
      [
        "both forms at once",
        () => new FabricXNetwork("n", { parties: 1, members: [group("g", new Party("A"))] }),
        /parties: members already says this/,
      ],
      [
        "a group without its Party",
        () => new OrdererGroup("g", { party: "acme", partyId: 11 }),
        /2 problems:[^]*Give a Party[^]*partyId: 11/,
      ],
      [
        "a misspelt transform",
        () => new FabricXNetwork("n", { transform: { containr() {} } }),
        /transform.containr: .*Use "container"/,
      ],
      [
        "an output where the topology is decided",
        () => new FabricXNetwork("n", { shards: pulumi.output(2) }),
        /shards: it decides which resources exist, so it cannot be an output/,
      ],
    ]) {
      it(what, () => declared(() => assert.throws(program, expected)));
    }
  });
});
