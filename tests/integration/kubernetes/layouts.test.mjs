import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { PASSWORD } from "../../support/backup.mjs";
import { ExternalPostgres } from "../../support/external-postgres.mjs";
import { Home } from "../../support/home.mjs";
import { filesUnder } from "../../support/inspect.mjs";
import { needsCluster, STORAGE_CLASS, TestCluster } from "../../support/kubernetes.mjs";
import { itemsOf } from "../../support/kubernetes/support.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { Project } from "../../support/project.mjs";
import { needs } from "../../support/requirements.mjs";

describe("Kubernetes, other layouts", () => {
  let cluster, home;

  before(async function () {
    await needsCluster(this);
    cluster = await TestCluster.create();
  });
  beforeEach(() => void (home = cluster.serve(new Home())));
  afterEach(() => home?.dispose());
  after(() => cluster?.dispose());

  it("renders every kind of object and exposure as the API server takes it, strictly and restricted", async () => {
    const renderTo = join(home.root, "rendered");
    const exposed = (expose) => ({ runtime: { kind: "kubernetes", expose } });
    const parties = [
      { ...exposed({ type: "NodePort" }), host: "ledger.example.com" },
      {
        ...exposed({ type: "LoadBalancer", domain: "lb.example.com", annotations: { "example.com/size": "small" } }),
        committer: false,
      },
      { ...exposed({ type: "passthrough", domain: "sni.example.com", ingressClass: "edge" }), committer: false },
      { committer: false },
    ];
    const { stderr } = await home.try(
      "up",
      home.stack("demo", { runtime: { kind: "kubernetes", renderTo }, parties }),
      "--yes",
    );
    assert.match(stderr, /warning: The Secrets rendered into .* hold private keys and passwords/);
    assert.equal(await cluster.kubectl("get", "namespaces", "--selector=fabric-x.owner", "--output=name"), "");
    assert.deepEqual(
      filesUnder(renderTo).filter((path) => fs.statSync(path).mode & 0o077),
      [],
    );

    await cluster.kubectl(
      "apply",
      "--filename",
      filesUnder(renderTo).find((path) => path.includes("-namespace-")),
    );
    const strictly = [
      "--server-side",
      "--dry-run=server",
      "--validate=strict",
      "--warnings-as-errors",
      "--output=name",
    ];
    const taken = await cluster.kubectl("apply", ...strictly, "--recursive", "--filename", renderTo);
    const counts = {};
    for (const kind of taken.match(/^\w+/gm)) counts[kind] = (counts[kind] ?? 0) + 1;
    assert.deepEqual(counts, {
      namespace: 1,
      statefulset: 18,
      deployment: 4,
      service: 22,
      secret: 22,
      configmap: 27,
      persistentvolumeclaim: 18,
      networkpolicy: 22,
      poddisruptionbudget: 4,
      ingress: 2,
    });
    await cluster.kubectl("delete", "namespace", "fabricx-demo", "--wait=false");
  });

  it("runs rendered files once they are applied, and the next up makes the namespaces @long", async function () {
    await needs(this, "arma");
    const renderTo = join(home.root, "rendered");
    const stack = home.stack("files", {
      runtime: { kind: "kubernetes", renderTo },
      parties: 1,
      namespaces: { token: {} },
    });
    assert.match((await home.try("up", stack, "--yes")).stderr, /Namespace token is not made yet/);
    await cluster.kubectl(
      "apply",
      "--filename",
      filesUnder(renderTo).find((path) => path.includes("-namespace-")),
    );
    await cluster.kubectl("apply", "--recursive", "--filename", renderTo);
    await home.run("start");
    await home.up(stack);
    assert.equal((await home.run("put", "token", "k", "v")).status, "COMMITTED");
    await cluster.kubectl("delete", "namespace", "fabricx-files", "--wait=false");
  });

  it("takes its storage class from a resource of the same program, and keeps its claims when that is replaced @long", async function () {
    await needs(this, "arma");
    const project = new Project(home);
    const declare = (reclaimPolicy) =>
      project.write(`const { FabricXNetwork } = require("pulumi-fabric-x");
        const k8s = require(${JSON.stringify(join(packageFolder, "node_modules/@pulumi/kubernetes"))});
        const disks = new k8s.storage.v1.StorageClass("disks", {
          metadata: { name: "disks" },
          ...${JSON.stringify({ provisioner: STORAGE_CLASS.provisioner, volumeBindingMode: STORAGE_CLASS.volumeBindingMode, reclaimPolicy })},
        }, { replaceOnChanges: ["reclaimPolicy"], deleteBeforeReplace: true });
        // By way of the id, it is unknown until the class exists.
        const kubeconfig = disks.id.apply(() => ${JSON.stringify(fs.readFileSync(cluster.kubeconfig, "utf8"))});
        const runtime = { kind: "kubernetes", kubeconfig, storageClass: disks.id.apply(() => "disks") };
        new FabricXNetwork("classy", { parties: 1, runtime, namespaces: { token: {} } });`);
    const claims = async () =>
      (await itemsOf(cluster, "pvc", "-n", "fabricx-classy")).map(({ metadata, spec }) => [
        spec.storageClassName,
        metadata.uid,
      ]);

    const previewed = await declare("Delete").run("preview");
    assert.deepEqual((await project.run("up")).changes, previewed.changes);
    assert.equal((await home.run("put", "token", "k", "v")).status, "COMMITTED");
    const before = await claims();
    assert.deepEqual(
      before.map(([className]) => className),
      Array(6).fill("disks"),
    );

    const { same, ...changed } = (await declare("Retain").run("up")).changes;
    assert.deepEqual([changed, same > 0], [{ replace: 1 }, true]);
    assert.deepEqual(await claims(), before);
    await project.run("destroy");
  });

  it("carries one network over two clusters' names and namespaces, by node ports, with replicas on an external database @long", async function () {
    await needs(this, "arma", "restic");
    const database = await ExternalPostgres.create({ host: cluster.outside.address, prefix: cluster.prefix });
    const runtime = (name) => ({ kind: "kubernetes", cluster: name, namespace: name, expose: { type: "nodeport" } });
    const committer = { replicas: { validator: 2, verifier: 3 }, database: database.argument() };
    const parties = [
      { host: cluster.nodeAddress, runtime: runtime("north"), committer },
      {
        host: cluster.nodeAddress,
        runtime: { ...runtime("south"), kubeconfig: fs.readFileSync(cluster.kubeconfig, "utf8") },
        committer: false,
      },
    ];
    const project = new Project(home).write(`const { FabricXNetwork } = require("pulumi-fabric-x");
      exports.connection = new FabricXNetwork("wide", ${JSON.stringify({ parties, namespaces: { token: {} } })}).connection;`);
    try {
      const { connection } = (await project.run("up")).outputs;
      assert.deepEqual(
        connection.routers.map(({ address, tunnel }) => [address, tunnel]),
        [30010, 30030].map((port) => [`${cluster.nodeAddress}:${port}`, undefined]),
      );
      await assertCommits(home, connection);
      assert.deepEqual(
        [
          (await itemsOf(cluster, "pods", "-n", "north")).length,
          (await itemsOf(cluster, "pods", "-n", "south")).length,
        ],
        [12, 4],
      );

      home.env.RESTIC_PASSWORD = PASSWORD;
      const repository = ["--repository", join(home.root, "repository")];
      await home.run("stop", "p2-assembler");
      assert.deepEqual((await home.run("backup", ...repository)).missing, []);
      assert.equal((await home.run("drill", ...repository)).ok, true);
      await project.run("destroy");
      assert.equal(await cluster.kubectl("get", "namespaces", "north", "south", "--ignore-not-found"), "");
    } finally {
      await database.dispose();
    }
  });
});
