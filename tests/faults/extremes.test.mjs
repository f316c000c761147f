import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { TransactionAbortedError, TransactionRefusedError } from "../../dist/lib/client/index.js";
import { freeBasePort, Home } from "../support/home.mjs";
import { needsNetwork } from "../support/requirements.mjs";

const LIMIT_BYTES = 2 ** 20;

describe("a client at the extremes @long", function () {
  this.timeout(600_000);
  let home, client;

  before(async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    const network = { runtime: "process", parties: 4, committers: 1, namespaces: { token: {} } };
    await home.up(home.stack("demo", { ...network, basePort: await freeBasePort() }));
    client = home.client();
  });
  after(() => {
    client?.close();
    return home?.dispose();
  });

  /** Whether a value of this size commits. Any other end than a refusal, a time-out above all, fails the test. */
  async function commits(bytes) {
    const value = randomBytes(bytes);
    try {
      await client.put("token", "large", value);
    } catch (error) {
      assert.ok(error instanceof TransactionRefusedError, `${bytes} bytes: ${error.message}`);
      assert.match(error.message, /size|large/i);
      return false;
    }
    assert.ok((await client.get("token", "large")).value.equals(value));
    return true;
  }

  it("gets a commit or a refusal at every size around the limit, and far past it", async () => {
    let fits = LIMIT_BYTES - 8192;
    let fails = LIMIT_BYTES;
    assert.deepEqual([await commits(fits), await commits(fails)], [true, false]);
    while (fails - fits > 1) {
      const middle = Math.floor((fits + fails) / 2);
      if (await commits(middle)) fits = middle;
      else fails = middle;
    }
    for (const bytes of [16 * LIMIT_BYTES, 128 * LIMIT_BYTES]) assert.equal(await commits(bytes), false);
    assert.equal(await commits(1), true);
  });

  it("commits 10,000 keys in one transaction, and aborts them all for one stale version", async () => {
    const keys = Array.from({ length: 10_000 }, (_, index) => `many-${index}`);
    const write = (value, versionOf) =>
      client.submit([{ namespace: "token", writes: keys.map((key) => ({ key, value, version: versionOf(key) })) }]);
    await write("first", () => null);
    await assert.rejects(
      write("stale", (key) => (key === "many-9999" ? 7 : 0)),
      /ABORTED_MVCC_CONFLICT/,
    );
    await write("second", () => 0);
    for (const key of ["many-0", "many-5000", "many-9999"]) {
      const { value, version } = await client.get("token", key);
      assert.deepEqual([String(value), version], ["second", 1]);
    }
  });

  it("tells each of 1,000 writers of one key the truth, so that the winners' count is its value", async () => {
    await client.put("token", "counter", "0");
    const increment = () =>
      client.update("token", "counter", (value) => String(Number(value) + 1), { attempts: 2, timeoutMs: 300_000 });
    const outcomes = await Promise.allSettled(Array.from({ length: 1000 }, increment));
    const losses = outcomes.filter(({ status }) => status === "rejected").map(({ reason }) => reason);
    assert.deepEqual(
      losses
        .filter((error) => !(error instanceof TransactionAbortedError))
        .map(String)
        .slice(0, 3),
      [],
    );
    const { value, version } = await client.get("token", "counter");
    assert.ok(version > 0);
    assert.deepEqual([Number(value), version], [1000 - losses.length, 1000 - losses.length]);
  });

  it("hears of a transaction that is ordered while its only sidecar is down", async () => {
    const transaction = await client.prepare([{ namespace: "token", writes: [{ key: "unheard", value: "1" }] }]);
    const receipt = client.waitForFinality(transaction.txId, { timeoutMs: 120_000 });
    await home.run("stop", "p1-sidecar");
    await client.send(transaction);
    await home.run("start", "p1-sidecar");
    assert.equal((await receipt).status, "COMMITTED");
  });

  it("leaves a ledger that passes the audit", async () => {
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });
});
