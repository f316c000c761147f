import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import * as library from "pulumi-fabric-x";
import { isPlainObject } from "../../../dist/lib/args/check.js";
import * as tables from "../../../dist/lib/args/inputs.js";
import { BACKUP_INPUTS } from "../../../dist/lib/backup/inputs.js";
import { PROGRAMS } from "../../compatibility/declarations/programs.mjs";
import { declared } from "../../support/mocks.mjs";

const { FabricXNetwork, OrdererGroup, Party, ResticBackup } = library;
const TABLES = {
  FabricXNetwork: tables.NETWORK_INPUTS,
  Party: tables.PARTY_INPUTS,
  OrdererGroup: tables.ORDERER_GROUP_INPUTS,
  Committer: tables.COMMITTER_INPUTS,
  ResticBackup: BACKUP_INPUTS,
};

function mapChildren(value, change) {
  if (Array.isArray(value)) return value.map(change);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, change(inner, key)]));
}

/** The package's components, with `wrap` applied to each argument that may be an output. */
function wrapping(wrap) {
  const visit = (value, entry) => {
    if (entry instanceof tables.Slot) return wrap(value);
    return isPlainObject(entry) ? mapChildren(value, (inner, key) => visit(inner, entry[key] ?? entry["*"])) : value;
  };
  const components = Object.entries(TABLES).map(([type, table]) => [
    type,
    function (name, args) {
      return new library[type](name, visit(args, table));
    },
  ]);
  return Object.fromEntries(components);
}

/** Equal values get the same output, as they would from one resource. */
function sharing(make) {
  const made = new Map();
  return (value) => {
    const key = JSON.stringify(value);
    if (!made.has(key)) made.set(key, make(value));
    return made.get(key);
  };
}

function eachLeaf(wrap) {
  const visit = (value) => (typeof value === "object" ? mapChildren(value, visit) : wrap(value));
  return visit;
}

const unknown = () => pulumi.output(pulumi.unknown);
const valueOf = (output) => new Promise((resolve) => output.apply(resolve));

/** An image's resource is named after its argument while its name is an output. */
const keyOf = ({ kind, name, inputs }) => `${kind} ${kind === "RemoteImage" ? inputs.name : name}`;
const namesOf = (resources) => resources.map(({ kind, name }) => `${kind} ${name}`).sort();
const inputsOf = (resources) => Object.fromEntries(resources.map((each) => [keyOf(each), each.inputs]));

function tuned({ FabricXNetwork, ResticBackup }, runtime) {
  const network = new FabricXNetwork("tuned", {
    runtime,
    basePort: 21000,
    profile: "throughput",
    parties: [{ host: "192.0.2.1", ports: { router: 7050 } }],
    namespaces: { token: { policy: { keyGeneration: 2 }, finalityTimeoutSeconds: 5 } },
    batching: { timeoutMs: 70 },
    consensus: { leaderTimeoutMs: 5000 },
    certificates: { lifetimeDays: 900, generation: 2 },
    organisations: {
      Party1MSP: {
        certificates: { renewBeforeDays: 800 },
        clients: { app: { role: "admin", address: "app:9001", generation: 3 } },
      },
    },
    keyGenerations: { "p1-router": 2 },
    versions: { committer: "1.0.5", postgres: "16", allowUntested: true },
    resources: { default: { cpus: 2, memoryMegabytes: 4096 } },
    settings: { router: { logLevel: "debug" } },
    monitoring: { intervalSeconds: 3, retentionDays: 2, backupMaxAgeHours: 3, labels: { team: "a" } },
    transform: { node: ({ env }) => void (env.FABRIC_LOGGING_SPEC += ":policies=debug") },
  });
  const cronJob = { image: "fabricx:2", storageGigabytes: 7, serviceAccountAnnotations: { role: "backup" } };
  new ResticBackup("hourly", {
    network,
    repository: "rest:https://backups.example.com",
    copies: [{ repository: "s3:s3.example.com/copy", password: "copy password" }],
    webhooks: [{ url: "https://example.com/hook", secret: "hook secret", on: ["failed"] }],
    schedule: "7 * * * *",
    timeZone: "Europe/Zurich",
    stopped: true,
    timeout: "1h",
    ...(runtime.kind === "kubernetes" && { cronJob }),
  });
}

const cluster = { kind: "kubernetes", cluster: "east", context: "admin@east", storageClass: "fast" };
const CASES = {
  ...PROGRAMS,
  // Its cluster is named after its context, which therefore cannot be an output.
  "kubernetes-composed": (components) => {
    const naming = (Component) =>
      function (name, { runtime, ...args }) {
        return new Component(name, { ...args, runtime: runtime.kind ? { ...runtime, cluster: "east" } : runtime });
      };
    const { Committer, OrdererGroup } = components;
    PROGRAMS["kubernetes-composed"]({
      ...components,
      Committer: naming(Committer),
      OrdererGroup: naming(OrdererGroup),
    });
  },
  "docker-tuned": (components) =>
    tuned(components, { kind: "docker", images: { orderer: "own/orderer:2" }, logFiles: 2, logFileMegabytes: 3 }),
  "kubernetes-tuned": (components) =>
    tuned(components, {
      ...cluster,
      storageGigabytes: 2048,
      startTimeoutSeconds: 9,
      expose: { type: "nodeport", annotations: { a: "b" } },
    }),
};

describe("arguments that are outputs", () => {
  const { warn } = console;
  const { CI } = process.env;
  before(() => {
    console.warn = () => {};
    delete process.env.CI;
  });
  after(() => {
    console.warn = warn;
    if (CI !== undefined) process.env.CI = CI;
  });

  for (const [name, program] of Object.entries(CASES)) {
    const tier = name.endsWith("tuned") ? "" : " @long";
    it(`declare what their values do, and the same resources while unknown: ${name}${tier}`, async () => {
      const plain = await declared(() => program(library));
      const whole = await declared(() => program(wrapping(sharing(pulumi.output))));
      assert.deepEqual(inputsOf(whole), inputsOf(plain));

      const previewed = await declared(() => program(wrapping(sharing(unknown))), { isPreview: true });
      assert.deepEqual(namesOf(previewed), namesOf(whole));
      assert.doesNotMatch(JSON.stringify(previewed.map(({ inputs }) => inputs)), /output-[0-9a-f]{8}/);
    });

    it(`may be promises, at any depth: ${name} @long`, async () => {
      const promised = await declared(() => program(wrapping(eachLeaf(sharing((value) => Promise.resolve(value))))));
      assert.deepEqual(inputsOf(promised), inputsOf(await declared(() => program(library))));
    });
  }

  it("are all that a stack file takes, but for what decides which resources exist", () => {
    const schema = JSON.parse(fs.readFileSync(new URL("../../../stacks/stack.schema.json", import.meta.url), "utf8"));
    const plain = new Set();
    const visit = (node, entry, key) => {
      if (entry instanceof tables.Slot || entry === tables.SECRET) return;
      if (!entry) return void plain.add(key);
      const { $ref, anyOf = [], oneOf = [], properties = {}, items, additionalProperties } = node;
      const referred = $ref ? [$ref.split("/").slice(1).reduce((parent, step) => parent[step], schema)] : []; // prettier-ignore
      for (const branch of [...referred, ...anyOf, ...oneOf]) visit(branch, entry, key);
      for (const [name, inner] of Object.entries(properties)) visit(inner, entry[name], name);
      for (const inner of [items, additionalProperties].filter(Boolean)) visit(inner, entry["*"], key);
    };
    const { properties } = schema.properties.config;
    visit(properties["fabric-x:network"], tables.NETWORK_INPUTS);
    visit(properties["fabric-x:backup"], BACKUP_INPUTS);
    const expected = [
      ...["committers", "shards", "replicas", "databasePasswordGeneration", "partyId", "mspId", "channelId"],
      ...["name", "cluster", "namespace", "secretNamespace", "issuer", "kind", "type", "role", "ordering", "scheduler"],
      ...["folder", "local", "takeOver"],
      ...[
        "protect",
        "continuous",
        "localDev",
        "createNamespace",
        "renderTo",
        "revoked",
        "sign",
        "prometheus",
        "grafana",
        "serviceMonitors",
      ],
    ];
    assert.deepEqual([...plain].sort(), expected.sort());
  });

  it("are refused by name where a plain value is needed", async () => {
    const four = pulumi.output(4);
    await declared(() => {
      const party = new Party("acme");
      for (const [make, path] of [
        [() => new FabricXNetwork("a", { parties: four }), "parties"],
        [() => new FabricXNetwork("a", { parties: [{}, { partyId: Promise.resolve(2) }] }), "parties[1].partyId"],
        [() => new FabricXNetwork("a", { runtime: { kind: pulumi.output("docker") } }), "runtime.kind"],
        [() => new FabricXNetwork("a", { namespaces: pulumi.output({}) }), "namespaces"],
        [() => new Party("a", { mspId: pulumi.output("A") }), "mspId"],
        [() => new OrdererGroup("a", { party, partyId: four }), "partyId"],
      ]) {
        assert.throws(make, (error) => error.message.includes(`- ${path}: it decides which resources exist`));
      }
      const context = pulumi.output("east");
      assert.throws(
        () => new FabricXNetwork("a", { runtime: { kind: "kubernetes", context } }),
        /runtime.cluster: .* context, which is an output/,
      );
    });
  });

  it("do not keep a mistake in a plain value from failing the preview", async () => {
    const program = () => {
      const committer = { database: { endpoints: unknown(), nmae: "ledger" } };
      assert.throws(() => new FabricXNetwork("a", { parties: [{ committer }] }), /database.nmae: there is no such/);
      assert.throws(
        () => new FabricXNetwork("a", { parties: [{ host: unknown() }], committers: 2 }),
        /committers: there is no party 2/,
      );
    };
    await declared(program, { isPreview: true });
  });

  it("leave a claim and a Party's identities known while another argument is not", async () => {
    const runtime = { kind: "kubernetes", storageClass: pulumi.output("fast"), images: { orderer: unknown() } };
    const resources = await declared(() => new FabricXNetwork("a", { parties: 1, runtime }), { isPreview: true });
    const { spec } = resources.find(({ kind }) => kind === "PersistentVolumeClaim").inputs;
    assert.deepEqual([spec.storageClassName, spec.resources], ["fast", { requests: { storage: "10Gi" } }]);
    const { days, generation } = resources.find(({ name }) => name === "a-Party1MSP-admin").inputs;
    assert.deepEqual([days, generation], [730, "1.1"]);
  });

  it("may be the kubeconfig that several parties share", async () => {
    const runtime = { kind: "kubernetes", kubeconfig: pulumi.output("the text") };
    const resources = await declared(() => new FabricXNetwork("a", { parties: 2, committers: 1, runtime }), {
      isPreview: true,
    });
    assert.deepEqual(
      resources.filter(({ kind }) => kind === "kubernetes").map(({ inputs }) => inputs.kubeconfig),
      ["the text"],
    );
  });

  it("are taken with the plain values that stood beside them at the time", async () => {
    let network;
    await declared(() => {
      const args = { parties: [{ host: pulumi.output("one.example.com") }], runtime: "process", band: 1 };
      network = new FabricXNetwork("a", args);
      args.band = 2;
    });
    assert.equal((await valueOf(network.nodes))[0].address, "one.example.com:17110");
  });

  it("are taken so by a Party too, which a network reads later", async () => {
    const resources = await declared(() => {
      const clients = { app: { address: pulumi.output("app.example.com:9000") } };
      const party = new Party("acme", { clients });
      clients["not a name"] = {};
      const orderer = new OrdererGroup("one", { party, partyId: 1 });
      const committer = new library.Committer("first", { party });
      new FabricXNetwork("a", { members: [{ orderer, committer }], runtime: "process" });
    });
    const clients = resources.map(({ name }) => name).filter((name) => name.startsWith("acme-client-"));
    assert.deepEqual(clients, ["acme-client-app"]);
  });

  it("stay secret in all that is made from them", async () => {
    const host = "hidden.example.com";
    const secretHost = pulumi.secret(host);
    const resources = await declared(() => {
      const exposed = { kind: "kubernetes", expose: { type: "nodeport" } };
      new FabricXNetwork("a", { parties: [{ host: secretHost }], monitoring: true });
      new FabricXNetwork("b", { parties: [{ host: secretHost }], runtime: exposed, band: 1 });
    });
    const visible = JSON.stringify(
      resources.map(({ marked }) => marked),
      (_key, value) => (pulumi.runtime.isRpcSecret(value) ? "[secret]" : value),
    );
    assert.ok(JSON.stringify(resources).includes(host));
    assert.ok(!visible.includes(host));
  });

  it("give the monitors' texts and the repository as outputs", async () => {
    let network, backup;
    await declared(() => {
      network = new FabricXNetwork("a", { parties: 1, band: pulumi.output(3), monitoring: true });
      backup = new ResticBackup("b", { network, repository: pulumi.output("/backups") });
    });
    assert.equal((await valueOf(network.monitoringOutput)).prometheusUrl, "http://127.0.0.1:17301");
    assert.throws(() => network.monitoring.prometheusUrl, /Use monitoringOutput.prometheusUrl/);
    assert.equal(await valueOf(backup.repositoryOutput), "/backups");
    assert.throws(() => backup.repository, /Use repositoryOutput/);
  });
});
