import assert from "node:assert/strict";
import { FabricXNetwork, ResticBackup } from "pulumi-fabric-x";
import { connectionOf } from "../../../dist/lib/manifest/endpoints.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { seenFromOwnSite } from "../../../dist/lib/supervisor/pod-healer.js";
import { declared } from "../../support/mocks.mjs";

const healing = { image: "example.test/fabricx:1" };
const ofHealer = (resources, kind) =>
  resources.filter((each) => each.kind === kind && each.name.includes("-healer")).map(({ inputs }) => inputs);

describe("the healer that a network declares on Kubernetes", () => {
  const { warn } = console;
  let twoClusters;
  before(async () => {
    console.warn = () => {};
    const runtime = { kind: "kubernetes", expose: { type: "loadbalancer", domain: "example.test" } };
    const place = (context, namespace) => ({ runtime: { kind: "kubernetes", context, namespace } });
    const parties = [place("east", "one"), place("east", "two"), place("west", "three"), place("west", "three")];
    twoClusters = await declared(() => new FabricXNetwork("n", { runtime, parties, committers: 1, healing }));
  });
  after(() => {
    console.warn = warn;
    delete process.env.FABRICX_OWN_CLUSTER;
  });

  it("is one in each cluster, with rights in each namespace there and to nothing that it does not name but a list of pods", () => {
    const namespacesOf = (kind) =>
      ofHealer(twoClusters, kind)
        .map(({ metadata }) => metadata.namespace)
        .sort();
    assert.deepEqual(namespacesOf("Deployment"), ["one", "three"]);
    assert.deepEqual(namespacesOf("Role"), ["one", "three", "two"]);
    const unnamed = ofHealer(twoClusters, "Role").flatMap(({ metadata, rules }) =>
      rules
        .filter(({ resourceNames }) => !resourceNames?.length)
        .map(({ verbs, resources }) => `${metadata.namespace}: ${verbs} ${resources}`),
    );
    assert.deepEqual(unnamed, ["one: list pods"]);
  });

  it("tells each batcher and database, and no other pod, that it has started before", () => {
    const told = twoClusters
      .filter(({ kind }) => kind === "StatefulSet")
      .flatMap(({ inputs: { metadata, spec } }) =>
        spec.template.spec.volumes
          .filter(({ name }) => name === "history")
          .map(({ configMap }) => [metadata.namespace, configMap.name, configMap.items[0].key].join("/")),
      );
    const listed = twoClusters
      .filter(({ name }) => name.includes("-started-"))
      .flatMap(({ inputs: { metadata, data } }) =>
        Object.keys(data).map((key) => [metadata.namespace, metadata.name, key].join("/")),
      );
    assert.equal(told.length, 5);
    assert.deepEqual(told.sort(), listed.sort());
  });

  it("holds one client's keys, takes its own cluster's nodes for its own, and dials the others as their peers do", () => {
    const secret = ofHealer(twoClusters, "Secret").find(({ metadata }) => metadata.namespace === "three");
    const text = Buffer.from(secret.data["view.json"], "base64").toString();
    assert.equal(text.match(/BEGIN PRIVATE KEY/g).length, 2);
    const { manifest, identity } = JSON.parse(text);
    assert.equal(identity.mspId, "Party3MSP");

    process.env.FABRICX_OWN_CLUSTER = "west";
    const connection = connectionOf(manifest, { clients: [identity], admins: [], namespaceKeys: {} });
    const { nodes, peers } = seenFromOwnSite({ manifest, connection, nodes: manifest.nodes });
    assert.deepEqual([...new Set(nodes.map(({ partyId }) => partyId))], [3, 4]);
    assert.deepEqual(
      peers.filter(({ role }) => role === "consenter").map(({ address }) => address),
      ["n-p1-consenter.example.test:17012", "n-p2-consenter.example.test:17032"],
    );
  });

  it("is asked for when healing is, and refused where the supervisor heals", () => {
    assert.throws(() => planNetwork("n", { runtime: "kubernetes", healing: true }), /healing: .*Give healing.image/);
    assert.throws(() => planNetwork("n", { runtime: "docker", healing }), /healing.image: no node runs on Kubernetes/);
  });

  it("leaves user ids to the cluster when asked to, as every other pod does", async () => {
    const resources = await declared(() => {
      const runtime = { kind: "kubernetes", fixedUserIds: false };
      const network = new FabricXNetwork("n", { runtime, parties: 1, healing, monitoring: true });
      new ResticBackup("b", { network, repository: "s3:a/b", password: "p", schedule: "0 3 * * *", cronJob: healing });
    });
    const pods = resources
      .filter(({ kind }) => ["StatefulSet", "Deployment", "CronJob"].includes(kind))
      .map(({ inputs: { spec } }) => (spec.jobTemplate?.spec ?? spec).template.spec);
    assert.ok(pods.length > 13);
    for (const { securityContext } of pods)
      assert.deepEqual(Object.keys(securityContext).sort(), ["fsGroupChangePolicy", "runAsNonRoot", "seccompProfile"]);
  });
});
