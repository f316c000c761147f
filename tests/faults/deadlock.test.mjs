import assert from "node:assert/strict";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { genesisProbe } from "../../dist/lib/ledger/probe.js";
import { proveReady } from "../../dist/lib/lifecycle/readiness.js";
import { proveServing } from "../../dist/lib/lifecycle/serving.js";
import { driverOf } from "../../dist/lib/runtimes/nodes.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { FABRICX, freeBasePort, Home } from "../support/home.mjs";
import { changedKeys, pidsOf } from "../support/inspect.mjs";
import { needsNetwork } from "../support/requirements.mjs";

describe("a sidecar that its coordinator leaves waiting @long", () => {
  let home, client;
  after(() => {
    client?.close();
    return home?.dispose();
  });

  it("is named by status, whose advice frees it", async function () {
    await needsNetwork(this, "dev");
    home = new Home().withoutCheckpoints();
    const settings = { coordinator: { "per-channel-buffer-size-per-goroutine": 1 } };
    const network = { runtime: "process", ordering: "dev", parties: 2, namespaces: { token: {} }, settings };
    await home.up(home.stack("demo", { ...network, basePort: await freeBasePort() }));
    client = home.client("demo", { party: 1 });

    const validator = home.pidOf("demo", "p2-validator");
    process.kill(validator, "SIGSTOP");
    for (let block = 0; block < 30; block++) await client.put("token", `key-${block}`, "");
    process.kill(home.pidOf("demo", "p2-sidecar"), "SIGKILL");
    process.kill(validator, "SIGCONT");

    const advice = "fabricx stop p2-coordinator; fabricx start p2-coordinator";
    const troubles = async () => JSON.parse((await home.try("status", "--json")).stdout).troubles;
    assert.ok(await pollUntil(async () => (await troubles()).some(({ help }) => help === advice), 30_000));
    for (const command of advice.split("; ")) await home.run(...command.split(" ").slice(1));
    assert.deepEqual(await troubles(), []);
  });
});

describe("the only committer, standing still under load @long", () => {
  let home;
  after(() => home?.dispose());

  it("ends a command's wait with an error, although the assemblers go on rising", async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    const network = { runtime: "process", parties: 4, committers: 1, healing: false };
    await home.up(home.stack("demo", { ...network, basePort: await freeBasePort() }));
    const client = home.client("demo");
    const validator = home.pidOf("demo", "p1-validator");
    const { connection } = home.network("demo");
    const probe = () => client.send(genesisProbe(connection)).catch(() => undefined);
    const load = setInterval(probe, 200);
    process.kill(validator, "SIGSTOP");
    try {
      await assert.rejects(
        proveReady(home.network("demo"), undefined, { stallTimeoutMs: 8000 }),
        /No committer has taken a block in 8 s. The assemblers have \d+ blocks, and no committer more than \d+/,
      );
    } finally {
      clearInterval(load);
      process.kill(validator, "SIGCONT");
      client.close();
    }
    assert.equal((await proveReady(home.network("demo"))).status, "ABORTED_MVCC_CONFLICT");
  });
});

describe("a consenter that hangs where only commands cure it @long", () => {
  const network = { runtime: "process", parties: 4, committers: 1, healing: false, namespaces: { token: {} } };
  let home;
  before(async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    network.basePort = await freeBasePort();
    await home.up(home.stack("demo", network));
  });
  after(() => home?.dispose());

  it("leaves its assembler behind, and status says which node to restart", async () => {
    const consenter = home.pidOf("demo", "p4-consenter");
    process.kill(consenter, "SIGSTOP");
    await home.run("put", "token", "key", "value");
    const { troubles } = JSON.parse((await home.try("status", "--json")).stdout);
    process.kill(consenter, "SIGCONT");

    const { help } = troubles.find(({ text }) => text.startsWith("p4-assembler: if the height does not rise"));
    assert.equal(help, "fabricx stop p4-consenter; fabricx start p4-consenter");
    for (const command of help.split("; ")) await home.run(...command.split(" ").slice(1));
    assert.deepEqual((await home.run("status")).troubles, []);
  });

  it("is restarted by an up that changes the channel, which ends with every party level", async () => {
    const before = pidsOf(home, "demo");
    process.kill(before["p4-consenter"], "SIGSTOP");
    const { code, stderr } = await home.try(
      "up",
      home.stack("demo", { ...network, batching: { timeoutMs: 80 } }),
      "--yes",
    );
    assert.equal(code, 0, stderr);
    assert.match(stderr, /p4-assembler stays behind the others. Restarting p4-consenter/);
    assert.deepEqual(changedKeys(before, pidsOf(home, "demo")), ["p4-consenter"]);
    assert.deepEqual((await home.run("status")).troubles, []);
  });

  it("is restarted by start, though nothing is ordered without it", async () => {
    process.kill(home.pidOf("demo", "p4-consenter"), "SIGSTOP");
    await home.run("put", "token", "key", "later");
    const other = home.pidOf("demo", "p3-consenter");
    process.kill(other, "SIGSTOP");
    const { output, done } = home.spawn([process.execPath, FABRICX, "start"]);
    const wasRestarted = await pollUntil(() => output.stderr.includes("Restarting p4-consenter"), 120_000);
    process.kill(other, "SIGCONT");
    assert.ok(wasRestarted, output.stderr);
    assert.equal((await done).code, 0, output.stderr);
  });

  it("fails no command that waits while the supervisor ends it", async () => {
    process.kill(home.pidOf("demo", "p4-consenter"), "SIGKILL");
    assert.equal((await proveReady(home.network("demo"))).status, "ABORTED_MVCC_CONFLICT");
  });

  it("is restarted by start when it hangs with its port closed", async () => {
    const driver = driverOf(home.network("demo").nodes.find(({ name }) => name === "p4-consenter"));
    await driver.stop();
    await driver.start();
    process.kill(home.pidOf("demo", "p4-consenter"), "SIGSTOP");
    const { code, stderr } = await home.try("start");
    assert.equal(code, 0, stderr);
    assert.match(stderr, /p4-consenter runs, but keeps its port closed/);
  });
});

describe("consenters that hang where no supervisor runs @long", () => {
  const network = { runtime: { kind: "process", restartAfterCrash: false }, parties: 4, committers: 1 };
  let home;
  before(async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    network.basePort = await freeBasePort();
    await home.up(home.stack("demo", network));
  });
  after(() => home?.dispose());

  it("are all restarted when two hang at once, so that no party stands out", async () => {
    for (const name of ["p3-consenter", "p4-consenter"]) process.kill(home.pidOf("demo", name), "SIGSTOP");
    const said = [];
    await proveServing(home.network("demo"), (line) => said.push(line));
    assert.deepEqual(said.slice(0, 2), [
      "Nothing is ordered. Restarting p1-batcher, p2-batcher, p3-batcher, p4-batcher.",
      "Still nothing is ordered. Restarting p1-consenter, p2-consenter, p3-consenter, p4-consenter.",
    ]);
  });

  it("are restarted before a party joins, since the larger quorum could not do without them", async () => {
    process.kill(home.pidOf("demo", "p4-consenter"), "SIGSTOP");
    const { code, stderr } = await home.try("up", home.stack("demo", { ...network, parties: 5 }), "--yes");
    assert.equal(code, 0, stderr);
    assert.match(stderr, /Restarting p4-consenter[^]*up to date: demo-p5-seat/);
  });
});

describe("a committer that has no genesis block, on an idle network with an assembler down @long", () => {
  let home;
  after(() => home?.dispose());

  it("is woken by a block that the wait for it has ordered", async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    await home.up(
      home.stack("demo", { runtime: "process", parties: 4, committers: 1, basePort: await freeBasePort() }),
    );
    await home.run("stop");
    const network = home.network("demo");
    for (const { name } of network.nodes) {
      const data = join(home.nodeFolder("demo", name), "data");
      const stored = readdirSync(data).filter((entry) => entry !== "stamp.json");
      for (const entry of stored) rmSync(join(data, entry), { recursive: true });
    }

    // Its choice of assembler is random, so the sidecar is held back until there is a block that would free it.
    const sidecar = network.nodes.find(({ role }) => role === "sidecar");
    const others = network.nodes.filter((node) => node !== sidecar && node.name !== "p3-assembler");
    await Promise.all(others.map((node) => driverOf(node).start()));
    const ready = proveReady(network, others);
    const hasOrdered = async () => {
      const { nodes } = JSON.parse((await home.try("status", "--json")).stdout);
      return nodes.find(({ name }) => name === "p1-assembler").height > 1;
    };
    assert.ok(await pollUntil(hasOrdered, 60_000, 1000), "no block followed the genesis block");
    await driverOf(sidecar).start();
    assert.equal((await ready).status, "ABORTED_MVCC_CONFLICT");
  });
});
