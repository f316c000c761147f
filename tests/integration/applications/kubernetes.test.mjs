import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import {
  assertLoadCommitted,
  committedIdIn,
  exampleNetwork,
  needsExampleApplication,
} from "../../support/applications.mjs";
import { copy } from "../../support/docker/images.mjs";
import { Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { itemsOf } from "../../support/kubernetes/support.mjs";
import { needs } from "../../support/requirements.mjs";

const IMAGE = "example.test/clients:test";
const NAMESPACE = "apps";

describe("upstream's clients in pods, from nothing but their Secrets @long", () => {
  let cluster, home, stack;
  const logOf = (pod) => cluster.kubectl("logs", "-n", NAMESPACE, pod).catch(() => "");

  async function startPod(name, secretName, command) {
    const [{ metadata }] = await itemsOf(
      cluster,
      "secrets",
      "-n",
      NAMESPACE,
      `--field-selector=metadata.name=${secretName}`,
    );
    const container = {
      name,
      image: IMAGE,
      command,
      workingDir: "/ledger",
      volumeMounts: [{ name: "ledger", mountPath: "/ledger", readOnly: true }],
      securityContext: { runAsUser: 1000, readOnlyRootFilesystem: true },
    };
    const volumes = [{ name: "ledger", secret: JSON.parse(metadata.annotations["fabric-x.volume-source"]) }];
    await cluster.apply({
      apiVersion: "v1",
      kind: "Pod",
      metadata: { name, namespace: NAMESPACE, labels: { app: name, "fabric-x.client": "limits" } },
      spec: { restartPolicy: "Never", activeDeadlineSeconds: 600, containers: [container], volumes },
    });
  }

  async function runPod(name, ...rest) {
    await startPod(name, ...rest);
    const phase = () => cluster.kubectl("get", "pod", "-n", NAMESPACE, name, "--output=jsonpath={.status.phase}");
    await pollUntil(async () => ["Succeeded", "Failed"].includes(await phase()), 180_000, 500);
    return logOf(name);
  }

  before(async function () {
    await needs(this, "arma", "loadgen");
    await needsCluster(this);
    const application = await needsExampleApplication(this);
    cluster = await TestCluster.create();
    home = cluster.serve(new Home());
    const root = fs.mkdtempSync(join(cluster.machine.folder, "image-"));
    copy(root, application, "/credit-limits");
    copy(root, findProgram("loadgen"), "/loadgen");
    await cluster.addImage(IMAGE, root);
    await cluster.kubectl("create", "namespace", NAMESPACE);

    const network = { ...exampleNetwork(), runtime: "kubernetes", committers: 1 };
    const { BankMSP, AuditMSP } = network.organisations;
    Object.assign(BankMSP.clients, { till: {}, boss: { role: "admin" } });
    BankMSP.clients.bank.secretNamespace = NAMESPACE;
    Object.assign(AuditMSP.clients.auditor, { secretNamespace: NAMESPACE, address: `auditor.${NAMESPACE}.svc:9001` });
    stack = home.stack("limits", network);
    await home.up(stack);
  });
  after(async () => {
    await cluster?.dispose();
    await home?.dispose();
  });

  it("gives each client a Secret, and an admin none", async () => {
    const secrets = await itemsOf(cluster, "secrets", "--all-namespaces", "--selector=fabric-x.network=limits");
    assert.deepEqual(
      secrets
        .map(({ metadata }) => `${metadata.namespace}/${metadata.name}`)
        .filter((name) => name.includes("-client-")),
      [
        "apps/limits-client-auditor-auditmsp",
        "apps/limits-client-bank-bankmsp",
        "fabricx-limits/limits-client-till-bankmsp",
      ],
    );
  });

  it("commits from Fabric Smart Client with two organisations endorsing", async () => {
    await cluster.apply({
      apiVersion: "v1",
      kind: "Service",
      metadata: { name: "auditor", namespace: NAMESPACE },
      spec: { selector: { app: "auditor" }, ports: [{ port: 9001 }] },
    });
    await startPod("auditor", "limits-client-auditor-auditmsp", ["/credit-limits", "approve"]);
    const isWaiting = async () => (await logOf("auditor")).includes("Waiting");
    assert.ok(await pollUntil(isWaiting, 120_000, 500), await logOf("auditor"));

    const command = ["/credit-limits", "set", "alice", "700", "auditor@AuditMSP"];
    const txId = committedIdIn(await runPod("bank", "limits-client-bank-bankmsp", command));
    const { status, namespaces } = await home.run("tx", txId);
    assert.deepEqual([status, namespaces[0].endorsers], ["COMMITTED", ["AuditMSP", "BankMSP"]]);
  });

  it("commits from loadgen", async () => {
    const { height } = await home.run("status");
    const log = await runPod("load", "limits-client-bank-bankmsp", ["/loadgen", "start", "--config", "loadgen.yaml"]);
    await assertLoadCommitted(home, height, log);
  });

  it("keeps the way into the cluster out of an export, and has no change left", async () => {
    const folder = join(home.root, "export");
    assert.match((await home.run("export", folder, "--client", "till")).warnings.join(), /only a pod can reach/);
    assert.doesNotMatch(fs.readFileSync(join(folder, "connection.json"), "utf8"), /tunnel|kubeconfig/);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });
});
