import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { parse } from "yaml";
import { applicationFor } from "../../../dist/lib/export/application.js";
import { exportedFiles } from "../../../dist/lib/export/files.js";
import { writeExport } from "../../../dist/lib/export/folder.js";
import { exportWarnings } from "../../../dist/lib/export/warnings.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { filesUnder } from "../../support/inspect.mjs";
import { unstartedNetwork } from "../../support/unstarted-network.mjs";

const choose = ({ manifest, credentials }, choice = {}) => applicationFor(manifest, credentials, choice);
const filesOf = (network, mountPath) => exportedFiles(choose(network), network.genesis.block, mountPath);
const warningsOf = (network) => exportWarnings(choose(network), network.genesis.spec, network.genesis.spec).join("\n");

describe("an export", () => {
  let network;
  before(async () => (network = await unstartedNetwork()));

  it("is for the client that is named, else the first organisation's", () => {
    const choices = [
      {},
      { client: "app" },
      { organisation: "Party3MSP" },
      { organisation: "Party3MSP", client: "admin" },
    ];
    assert.deepEqual(
      choices.map((choice) => choose(network, choice).user.name),
      ["client@Party1MSP", "app@Party2MSP", "client@Party3MSP", "admin@Party3MSP"],
    );
  });

  it("says what is wrong with a choice", () => {
    assert.throws(
      () => choose(network, { organisation: "Party2MPS" }),
      /no organisation "Party2MPS"\. Use "Party2MSP"/,
    );
    assert.throws(() => choose(network, { organisation: "Party1MSP", client: "app" }), /Party1MSP has no client "app"/);
    assert.throws(() => choose(network, { client: "admin" }), /each have a client "admin"\. Give the organisation too/);
    assert.throws(
      () => choose(network, { namespaceKeys: ["toString"] }),
      /no threshold key for a namespace "toString"/,
    );
  });

  it("endorses only as its client, and asks that organisation's committer first", () => {
    const { endorsers, committers, namespaceKeys } = choose(network, { client: "app" }).connection;
    const { signing } = network.credentials.namedClients[0].identity;
    assert.deepEqual([endorsers, namespaceKeys], [[{ mspId: "Party2MSP", role: "peer", ...signing }], {}]);
    assert.deepEqual(
      committers.map(({ partyId }) => partyId),
      [2, 1, 3, 4],
    );
  });

  it("names only files that it holds, under the path at which it is mounted", () => {
    const files = filesOf(network, "/my ledger");
    for (const name of ["core.yaml", "fxconfig.yaml", "loadgen.yaml"]) {
      const paths = JSON.stringify(parse(String(files[name]))).match(/(?<="\/my ledger\/)[^"]+/g);
      const isHeld = (path) => Object.keys(files).some((each) => each === path || each.startsWith(`${path}/`));
      assert.ok(paths.length >= 4, name);
      assert.deepEqual(
        paths.filter((path) => !isHeld(path)),
        [],
        name,
      );
    }
  });

  it("maps the names in the channel where they stand for another machine's address", async () => {
    assert.deepEqual([warningsOf(network), filesOf(network).hosts], ["", undefined]);
    const remote = await unstartedNetwork({ parties: [1, 2, 3, 4].map(() => ({ host: "192.0.2.1" })) });
    const files = filesOf(remote);
    const names = ["p1-router", "p2-router", "p3-router", "p4-router", "p1-sidecar"];
    assert.equal(String(files.hosts), names.map((name) => `192.0.2.1 demo-${name}\n`).join(""));
    assert.equal(
      parse(String(files["loadgen.yaml"]))["orderer-client"]["sidecar-client"].endpoint,
      "demo-p1-sidecar:17020",
    );
    assert.match(warningsOf(remote), /add the lines of "hosts"/);
    assert.match(
      warningsOf({ ...network, manifest: { ...network.manifest, endpoints: remote.manifest.endpoints } }),
      /moved or left: 127.0.0.1:17010/,
    );
  });

  it("warns of too few routers for Fabric Smart Client", async () => {
    assert.match(warningsOf(await unstartedNetwork({ parties: 2 })), /needs 4 routers, and is told of 2/);
  });
});

describe("an export's folder", () => {
  let folder;
  const contents = () =>
    Object.fromEntries(
      filesUnder(folder)
        .filter((path) => !path.endsWith(".export.json"))
        .map((path) => [relative(folder, path), fs.readFileSync(path, "utf8")]),
    );
  const write = (files, into = folder) =>
    writeExport(into, Object.fromEntries(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)])));
  beforeEach(() => (folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("loses the files of the export before, and keeps all others", () => {
    write({ "core.yaml": "first", "loadgen/key.pem": "key" });
    fs.writeFileSync(join(folder, "notes"), "mine");
    write({ "core.yaml": "second" });
    assert.deepEqual(contents(), { "core.yaml": "second", notes: "mine" });
  });

  it("is left as it is when a file was edited, or written by somebody else", () => {
    write({ "core.yaml": "first", a: "first" });
    fs.writeFileSync(join(folder, "core.yaml"), "edited");
    fs.writeFileSync(join(folder, "hosts"), "mine");
    assert.throws(
      () => write({ "core.yaml": "second", a: "second", hosts: "ours" }),
      /no export wrote as they are: core.yaml, hosts/,
    );
    assert.deepEqual(contents(), { a: "first", "core.yaml": "edited", hosts: "mine" });
    assert.throws(() => write({}, join(folder, "a")), /is a file/);
  });

  it("deletes nothing outside itself, whatever its record says", () => {
    write({ kept: "text" });
    const record = JSON.parse(fs.readFileSync(join(folder, ".export.json"), "utf8"));
    fs.mkdirSync(join(folder, "inner"));
    fs.writeFileSync(
      join(folder, "inner/.export.json"),
      JSON.stringify({ ...record, files: { "../kept": record.files.kept } }),
    );
    write({}, join(folder, "inner"));
    assert.deepEqual(contents(), { kept: "text" });
  });
});

describe("a client's arguments", () => {
  const planWith = (app) => planNetwork("demo", { organisations: { Party1MSP: { clients: { app } } } });

  it("are checked", () => {
    assert.throws(() => planWith({ role: "orderer" }), /clients\.app\.role/);
    for (const address of ["bank.example", "bank.example:0", "bank.example:70000", "https://bank.example:1", ":1"])
      assert.throws(() => planWith({ address }), /clients\.app\.address.*with a port/, address);
  });

  it("warn of a Secret that no cluster would hold", () => {
    assert.match(planWith({ secretNamespace: "apps" }).warnings.join(), /app@Party1MSP gets no Secret/);
  });
});
