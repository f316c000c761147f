import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { killInPause, PASSWORD, S3_ENV, S3_KEYS } from "../../support/backup.mjs";
import { Home } from "../../support/home.mjs";
import { changedKeys, filesUnder, keyFragments, NO_CHANGES } from "../../support/inspect.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import {
  addBackupImage,
  admits,
  BACKUP_IMAGE,
  itemsOf,
  jobLog,
  openLinks,
  podsOf,
  serveS3,
} from "../../support/kubernetes/support.mjs";
import { needs } from "../../support/requirements.mjs";

const NAMESPACE = "fabricx-demo";
const CLIENT = fileURLToPath(new URL("../../support/backup-client.mjs", import.meta.url));
/** A time that does not come while the tests run. They start the Jobs themselves, but for one. */
const RARELY = `0 0 1 ${((new Date().getMonth() + 6) % 12) + 1} *`;

describe("Kubernetes, four parties on a real kubelet", () => {
  let cluster, home, repository, acknowledged, backupTime;
  const kubectl = (...args) => cluster.kubectl("-n", NAMESPACE, ...args);
  const stack = ({ schedule = RARELY, ...changes } = {}) => {
    const schedules = { schedule, drillSchedule: RARELY, checkSchedule: RARELY, pruneSchedule: false };
    const backup = { repository, password: PASSWORD, s3: S3_KEYS, cronJob: { image: BACKUP_IMAGE }, ...schedules };
    const network = { runtime: "kubernetes", parties: 4, committers: 2, namespaces: { token: {} }, ...changes };
    return home.stack("demo", network, { "fabric-x:backup": backup });
  };
  const runJob = async (task) => {
    await kubectl("create", "job", `by-hand-${task}`, `--from=cronjob/demo-default-${task}`);
    return jobLog(cluster, NAMESPACE, `by-hand-${task}`).finally(() => kubectl("delete", "job", `by-hand-${task}`));
  };
  const assertCommits = async (value) => {
    assert.equal((await home.run("put", "token", "k", value)).status, "COMMITTED");
    assert.equal((await home.run("get", "token", "k")).value, value);
  };
  const assertHoldsBackup = async (party) => {
    const before = acknowledged.filter(({ at }) => at < Date.parse(backupTime));
    assert.ok(before.length >= 48);
    const { code, stderr } = await home.spawn([process.execPath, CLIENT, "check", party], {
      input: JSON.stringify(before),
    }).done;
    assert.equal(code, 0, stderr);
  };

  before(async function () {
    await needs(this, "arma");
    await needsCluster(this);
    await needs(this, "restic", "gofakes3");
    cluster = await TestCluster.create();
    home = cluster.serve(new Home());
    await addBackupImage(cluster);
    repository = await serveS3(cluster);
  });
  after(async () => {
    await cluster?.dispose();
    await home?.dispose();
  });

  it("comes up from outside the cluster with nothing exposed, and commits", async () => {
    await home.up(stack());
    await assertCommits("first");
    const kinds = (await itemsOf(cluster, "statefulsets,deployments", "-n", NAMESPACE)).map(({ kind }) => kind);
    assert.deepEqual(
      ["StatefulSet", "Deployment"].map((kind) => kinds.filter((each) => each === kind).length),
      [20, 8],
    );
    const services = await itemsOf(cluster, "services", "-n", NAMESPACE);
    assert.deepEqual([...new Set(services.map(({ spec }) => spec.type))], ["ClusterIP"]);
    const { metadata } = JSON.parse(await cluster.kubectl("get", "namespace", NAMESPACE, "--output=json"));
    assert.equal(metadata.labels["pod-security.kubernetes.io/enforce"], "restricted");
  });

  it("keeps keys in Secrets, and nowhere else in the cluster or the state", async () => {
    const secrets = (await itemsOf(cluster, "secrets", "-n", NAMESPACE)).flatMap(({ data }) => Object.values(data));
    const keys = keyFragments(secrets.map((each) => Buffer.from(each, "base64").toString()).join());
    assert.ok(keys.length > 28);
    const elsewhere = [
      await kubectl("get", "configmaps,pods,statefulsets,deployments,cronjobs", "--output=json"),
      ...filesUnder(join(home.path, "state")).map((path) => fs.readFileSync(path, "utf8")),
    ].join();
    assert.deepEqual(
      [...keys, ...secrets].filter((each) => elsewhere.includes(each)),
      [],
    );
  });

  it("changes nothing at a second up, nor after a refresh @long", async () => {
    const before = await podsOf(cluster, "demo");
    assert.deepEqual((await home.up(stack())).changes, NO_CHANGES);
    assert.deepEqual((await home.run("preview", stack(), "--refresh")).changes, NO_CHANGES);
    assert.deepEqual(await podsOf(cluster, "demo"), before);
  });

  it("has policies that admit every link that the nodes use, and no stranger", async () => {
    const pods = await itemsOf(cluster, "pods", "-n", NAMESPACE);
    const policies = await itemsOf(cluster, "networkpolicies", "-n", NAMESPACE);
    const links = await openLinks(cluster, pods);
    assert.ok(links.length > 50);
    const refused = links.filter(({ from, to, port }) => !admits(policies, from, to, port));
    assert.deepEqual([...new Set(refused.map(({ from, to }) => `${from.name} to ${to.name}`))], []);
    const opensTo = (labels) =>
      pods.filter(({ metadata, spec }) =>
        admits(policies, { namespace: "apps", labels }, metadata, spec.containers[0].ports[0].containerPort),
      );
    assert.deepEqual(opensTo({}), []);
    const roles = opensTo({ "fabric-x.client": "demo" }).map(({ metadata }) => metadata.labels["fabric-x.role"]);
    assert.deepEqual([...new Set(roles)].sort(), ["assembler", "query", "router", "sidecar"]);
  });

  it("lets one consenter be evicted, and not a second while that one is away @long", async () => {
    const evict = (name) => {
      const body = join(home.root, "eviction.json");
      fs.writeFileSync(body, JSON.stringify({ apiVersion: "policy/v1", kind: "Eviction", metadata: { name } }));
      return cluster.kubectl("create", "--raw", `/api/v1/namespaces/${NAMESPACE}/pods/${name}/eviction`, "-f", body);
    };
    await cluster.kubectl("cordon", cluster.nodeName);
    await evict("demo-p4-consenter-0");
    await assert.rejects(evict("demo-p3-consenter-0"), /disruption budget/);
    await assertCommits("without one consenter");
    await cluster.kubectl("uncordon", cluster.nodeName);
    await home.run("start");
  });

  it("serves every command that works on nodes and the ledger", async () => {
    const { txId } = await home.run("put", "token", "kept", "yes");
    assert.equal((await home.run("tx", txId)).status, "COMMITTED");
    assert.deepEqual(
      (await home.run("namespaces")).map(({ name }) => name),
      ["token"],
    );
    assert.equal((await home.run("block", 0)).number, 0);
    assert.match((await home.run("logs", "p2-postgres")).lines.join("\n"), /ready to accept connections/);
    await home.run("stop", "--party", 2);
    const { nodes, available } = await home.exits(2, "status");
    assert.deepEqual([available, nodes.filter(({ running }) => !running).length], [true, 10]);
    await assertCommits("without party 2");
    await home.run("start", "--party", 2);
    assert.equal((await home.run("get", "token", "kept", "--party", 2)).value, "yes");
    assert.equal((await home.run("verify", "--state")).databases.length, 2);
  });

  it("rolls only the pods whose config changed, as the preview said @long", async () => {
    const before = await podsOf(cluster, "demo");
    const edited = stack({ settings: { verifier: { parallelism: 3 }, router: { logLevel: "warn" } } });
    const { restarts, dataLoss } = await home.exits(2, "preview", edited);
    await home.up(edited);
    const expected = ["p4-router", "p3-router", "p2-router", "p2-verifier", "p1-router", "p1-verifier"];
    assert.deepEqual([restarts.map(({ node }) => node), dataLoss], [expected, []]);
    assert.deepEqual(changedKeys(before, await podsOf(cluster, "demo")), expected.toSorted());
  });

  it("puts back a removed workload on its claim, and an edited config @long", async () => {
    await kubectl("delete", "statefulset", "demo-p1-postgres");
    await kubectl("patch", "configmap", "demo-p2-coordinator", "--patch", '{"data":{"node.yaml":"nonsense"}}');
    const { drift } = await home.exits(2, "preview", stack());
    assert.deepEqual(drift.map(({ subject }) => subject).sort(), ["p1-postgres", "p2-coordinator"]);
    await home.up(stack({ protect: true }));
    assert.match(await kubectl("get", "configmap", "demo-p2-coordinator", "--output=json"), /validator-committer/);
    assert.equal((await home.run("get", "token", "kept", "--party", 1)).value, "yes");
  });

  it("refuses destroy and the loss of a claim while it is protected @long", async () => {
    const before = await podsOf(cluster, "demo");
    assert.match((await home.try("destroy", stack({ protect: true }), "--yes")).stderr, /protected/);
    assert.match(
      (await home.try("up", stack({ protect: true, committers: 1 }), "--yes")).stderr,
      /delete the data of p2-sidecar, p2-postgres/,
    );
    assert.deepEqual(await podsOf(cluster, "demo"), before);
  });

  it("backs up under load when its CronJob fires, with rights to nothing but its own objects @long", async () => {
    const load = home.spawn([process.execPath, CLIENT, "write"]);
    assert.ok(await pollUntil(() => load.output.stderr.includes("warm"), 90_000), load.output.stderr);
    const soon = new Date(Date.now() + 65_000);
    await kubectl(
      "patch",
      "cronjob",
      "demo-default-backup",
      "--patch",
      JSON.stringify({ spec: { schedule: `${soon.getUTCMinutes()} * * * *` } }),
    );
    const log = await jobLog(cluster, NAMESPACE, "demo-default-backup").finally(() => load.child.kill());
    acknowledged = JSON.parse((await load.done).stdout);
    const { time, pausedMs, missing } = JSON.parse(/succeeded: (.*)/.exec(log)[1]);
    console.log(`      paused for ${pausedMs} ms`);
    assert.deepEqual([missing, (await home.run("snapshots")).map((each) => each.time)], [[], [(backupTime = time)]]);
    await home.run("freshness");
    await kubectl("patch", "cronjob", "demo-default-backup", "--patch", JSON.stringify({ spec: { schedule: RARELY } }));

    const may = (...words) =>
      kubectl("auth", "can-i", ...words, `--as=system:serviceaccount:${NAMESPACE}:demo-default-backup`).catch(
        () => "no",
      );
    assert.equal(await may("get", "secret/demo-p1-router"), "yes");
    for (const words of [
      "list secrets",
      "get secret/other",
      "create pods",
      "delete pod/demo-p1-router-0",
      "patch statefulset/demo-p1-router",
    ]) {
      assert.equal(await may(...words.split(" ")), "no", words);
    }
    assert.match(await runJob("check"), /check succeeded/);
  });

  it("resumes the nodes when a backup is killed in its pause @long", async () => {
    await killInPause(home);
    await assertCommits("after the kill");
  });

  it("drills from its CronJob, and leaves nothing of the copy @long", async () => {
    const before = await podsOf(cluster, "demo");
    const { recoverySeconds } = JSON.parse(/succeeded: (.*)/.exec(await runJob("drill"))[1]);
    console.log(`      recovered in ${recoverySeconds} s`);
    assert.deepEqual(await podsOf(cluster, "demo"), before);
    assert.deepEqual(
      (await home.run("namespaces")).map(({ name }) => name),
      ["token"],
    );
    assert.equal(
      await kubectl(
        "get",
        "all,secrets,pvc,networkpolicies",
        "--selector=fabric-x.owner=fabricx-drill-demo",
        "--output=name",
      ),
      "",
    );
  });

  it("restores one committer into the live network @long", async () => {
    const { setAside } = await home.run("restore", "--committer", 2, "--yes");
    assert.ok(fs.existsSync(join(setAside, "p2-postgres/data/store/PG_VERSION")));
    assert.equal((await home.run("get", "token", "k", "--party", 2)).value, "after the kill");
  });

  it("restores one party into the live network, through tunnels to the other parties' consenters and batchers @long", async () => {
    await home.run("restore", "--party", 3, "--yes");
    await assertCommits("party 3 is back");
    assert.deepEqual((await home.run("verify")).findings, []);
  });

  it("restores the CronJob's backup after the namespace and the network's folder are lost, and up manages it again @long", async () => {
    await cluster.kubectl("delete", "namespace", NAMESPACE);
    for (const folder of ["networks", "backups"]) fs.rmSync(join(home.path, folder), { recursive: true });
    Object.assign(home.env, S3_ENV, { RESTIC_PASSWORD: PASSWORD });
    const { seconds } = await home.run("restore", "--repository", repository, "--yes");
    console.log(`      restored in ${seconds} s`);
    for (const party of ["1", "2"]) await assertHoldsBackup(party);
    await assertCommits("restored");
    assert.deepEqual((await home.run("preview", stack({ protect: true }))).changes, NO_CHANGES);
    const before = await podsOf(cluster, "demo");
    await home.run("up", stack(), "--refresh", "--yes");
    assert.deepEqual(await podsOf(cluster, "demo"), before);
    assert.equal((await itemsOf(cluster, "cronjobs", "-n", NAMESPACE)).length, 3);
  });

  it("leaves nothing at destroy", async () => {
    await home.run("destroy", stack(), "--yes");
    assert.equal(await cluster.kubectl("get", "namespaces", "--selector=fabric-x.owner", "--output=name"), "");
    assert.ok(
      await pollUntil(
        async () => (await cluster.kubectl("get", "persistentvolumes", "--output=name")) === "",
        30_000,
        500,
      ),
    );
    assert.deepEqual(filesUnder(join(home.path, "networks")), []);
  });
});
