import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { connect } from "../../../../dist/lib/client/index.js";
import { pollUntil } from "../../../../dist/lib/util/wait.js";
import { bodyOf, byIdentity, byKey, envelopeOf, part } from "../../../support/verify/odd-transactions.mjs";

const MARKUP = `"><img src=x onerror="document.title='run'"><script>document.title='run'</script>`;
const BINARY = Buffer.from([0, 255, 16, 65, 66, 67]);

/** What is in the ledger, and why a transaction failed. `world` has `home`, `client` and `tab`. */
export function describeLedgerPages(world) {
  const failed = (promise) => promise.then(assert.fail, ({ receipt }) => receipt);
  const sendAs = (txId, ...parts) =>
    world.client.submit({
      txId,
      envelope: envelopeOf(world.home.network().connection, { txId, data: bodyOf(txId, parts) }),
    });

  it("finds a transaction just written by keyboard, with its reads, writes and endorsers, at a URL of its own", async () => {
    const { client, tab } = world;
    const { txId, blockNumber } = await client.submit([
      { namespace: "joint", reads: [{ key: "limit", version: null }], writes: [{ key: "alice", value: "100" }] },
    ]);
    await tab.search(txId);
    await tab.page.reload();
    assert.match(
      await tab.text(),
      new RegExp(
        `${txId}[^]*COMMITTED[^]*in the name of Party.MSP, Party.MSP[^]*read\\s+limit[^]*write\\s+alice\\s+100`,
      ),
    );
    await tab.follow("alice");
    assert.match(tab.page.url(), /key\?namespace=joint&key=alice/);
    assert.equal(await tab.page.locator("main > pre").innerText(), "100");
    assert.match(await tab.search(String(blockNumber)), new RegExp(`Block ${blockNumber}[^]*${txId.slice(0, 20)}`));
  });

  it("finds an id by its start, in capitals or after 0x, and a block by its hash, a namespace, and a key of one", async () => {
    const { client, tab } = world;
    const { txId, blockNumber } = await client.put("token", "found/1", "here");
    const { hash } = await client.transaction(txId).then(() => client.block(blockNumber));
    const titles = [];
    const queries = [txId.slice(0, 10), txId.toUpperCase(), `0x${txId}`, hash, `0x${hash.slice(0, 12).toUpperCase()}`];
    for (const query of [...queries, "token", "token found/1", "found/"]) {
      await tab.search(query);
      titles.push((await tab.page.title()).split(" · ")[0]);
    }
    assert.deepEqual(titles, [
      ...Array(3).fill(`Transaction ${txId.slice(0, 12)}…`),
      ...Array(2).fill(`Block ${blockNumber}`),
      "Keys of token",
      "Key found/1 in token",
      "Keys of token that start with found/",
    ]);
    await client.put("token", "1", "one");
    assert.match(await tab.search("1"), /Block\s+1\s+Key in token\s+1\s+one/);
    await tab.photograph("search");
    assert.match(await tab.search("nobody"), /No block, transaction or key is nobody/);
  });

  it("keeps ledger content as text, and shows binary as numbers", async () => {
    const { client, tab } = world;
    const writes = [MARKUP, BINARY].map((bytes) => ({ key: bytes, value: bytes }));
    const { txId } = await client.submit([{ namespace: "token", writes }]);
    const assertNoMarkup = async () =>
      assert.deepEqual(
        [await tab.page.locator("body img, body script").count(), (await tab.page.title()).includes("demo")],
        [0, true],
      );
    const text = encodeURIComponent(MARKUP);
    for (const path of [
      `keys?namespace=token&prefix=${text}`,
      `keys?namespace=${text}`,
      `transactions?outcome=${text}&namespace=${text}`,
    ]) {
      await tab.visit(path).then(assertNoMarkup);
    }
    for (const query of [txId, `${MARKUP}?`, MARKUP]) await tab.search(query).then(assertNoMarkup);
    assert.equal(await tab.page.locator("main > pre").innerText(), MARKUP);
    assert.match(
      await tab.search(`0x${BINARY.toString("hex")}`),
      /0000 {2}00 ff 10 41 42 43 +\.\.\.ABC\s+6 B of binary/,
    );
  });

  it("reads a key that is given in hex, prefers one that is spelt so, and knows a namespace that is not there", async () => {
    const { client, tab, home } = world;
    await client.submit([
      {
        namespace: "token",
        writes: [
          { key: "0x4142", value: "spelt" },
          { key: "AB", value: "bytes" },
        ],
      },
    ]);
    const hex = BINARY.toString("hex");
    for (const query of [`key=0x${hex}`, `hex=0x${hex.toUpperCase()}`]) {
      assert.match(await tab.visit(`key?namespace=token&${query}`), /6 B of binary/);
    }
    assert.match(await tab.visit("key?namespace=token&key=0x4142"), /Value\s+spelt/);
    assert.match(await tab.visit("key?namespace=token&hex=4"), /That is not hex/);
    assert.match(await tab.visit("key?namespace=tokn&key=AB"), /has no namespace tokn. Use "token"/);
    assert.equal((await home.run("get", "token", "4142", "--hex")).value, "bytes");
    assert.match((await home.exits(1, "keys", "tokn")).error, /has no namespace "tokn". Use "token"/);
  });

  it("lists keys by prefix and in pages, and shows the writes of a transaction with many reads", async () => {
    const { client, tab, home } = world;
    const names = Array.from({ length: 70 }, (_, at) => `account/${String(at).padStart(2, "0")}`);
    const reads = Array.from({ length: 130 }, (_, at) => ({ key: `absent${at}`, version: null }));
    const { txId } = await client.submit([
      { namespace: "token", reads, writes: names.map((key) => ({ key, value: `of ${key}` })) },
    ]);
    await client.put("token", names[0], "two\nlines");
    assert.deepEqual(
      (await client.keys("token", { prefix: "account/" })).map(({ key }) => String(key)),
      names,
    );
    assert.deepEqual(await home.run("keys", "token", "--prefix", "account/", "--limit", 2), [
      { key: names[0], version: 1 },
      { key: names[1], version: 0 },
    ]);
    assert.deepEqual(await home.run("keys", "token", "--prefix", "account/", "--after", names[68], "--values"), [
      { key: names[69], version: 0, value: "of account/69" },
    ]);

    await tab.visit("namespaces");
    await tab.follow("token");
    await tab.page.getByLabel("Keys that start with").fill("account/");
    await Promise.all([tab.page.waitForURL(/prefix=/), tab.page.keyboard.press("Enter")]);
    const first = await tab.rows("Keys");
    await tab.follow("Next");
    assert.deepEqual(
      [...first, ...(await tab.rows("Keys"))].map(([key]) => key),
      names,
    );
    assert.deepEqual(first[0], [names[0], "1", "two↵lines"]);
    assert.match(await tab.visit(`tx?id=${txId}`), /write\s+account\/69/);
    assert.match(await tab.follow("Later keys"), /read\s+absent129/);
  });

  it("shows each change of a key with its signers, as the command and the client do, and JSON as JSON", async () => {
    const { client, tab, home } = world;
    const values = ['{"owner":"alice","amount":100}', '{"owner":"alice","amount":12345678901234567890}'];
    const receipts = [
      await client.put("joint", "wallet", values[0]),
      await client.update("joint", "wallet", () => values[1]),
    ];
    await failed(client.put("joint", "wallet", "never", { version: 0 }));
    const expected = receipts.map(({ txId, blockNumber }, at) => ({ txId, blockNumber, value: values[at] }));
    const essentials = ({ txId, blockNumber, value }) => ({ txId, blockNumber, value: String(value) });
    assert.deepEqual((await client.history("joint", "wallet")).map(essentials), expected);
    assert.deepEqual((await home.run("history", "joint", "wallet")).map(essentials), expected);
    assert.deepEqual(await home.run("history", "joint", "nobody"), []);

    await tab.visit("key?namespace=joint&key=wallet");
    assert.equal(
      await tab.page.locator("main > pre").innerText(),
      '{\n  "owner": "alice",\n  "amount": 12345678901234567890\n}',
    );
    const rows = await tab.rows("History");
    assert.deepEqual(
      rows.map(([version, from, to]) => [version, from, to]),
      [
        ["1", ...values],
        ["0", "absent", values[0]],
      ],
    );
    assert.match(
      rows[0].join("|"),
      new RegExp(`\\d UTC\\|${receipts[1].txId.slice(0, 20)}.*\\|.+ of Party1MSP\\s+endorsed by Party.MSP, Party.MSP`),
    );
  });

  it("keeps an application's index under its home, and builds it again once it is deleted @long", async () => {
    const folder = join(world.home.root, "application");
    const before = process.env.FABRICX_HOME;
    process.env.FABRICX_HOME = folder;
    const application = connect(world.home.network().connection);
    try {
      const keys = await application.keys("joint");
      assert.equal(fs.readdirSync(join(folder, "indexes")).length, 1);
      fs.rmSync(folder, { recursive: true });
      assert.deepEqual([await application.keys("joint"), keys.length > 0], [keys, true]);
    } finally {
      application.close();
      if (before === undefined) delete process.env.FABRICX_HOME;
      else process.env.FABRICX_HOME = before;
    }
  });

  it("says of a conflict which key and version, and links to the transaction that won", async () => {
    const { client, tab } = world;
    await client.put("token", "seat", "free");
    const winner = await client.put("token", "seat", "alice", { version: 0 });
    const loser = await failed(client.put("token", "seat", "bob", { version: 0 }));
    await failed(client.put("token", "seat", "carol", { version: 0 }));
    await tab.visit(`tx?id=${loser.txId}`);
    assert.deepEqual((await tab.rows("Conflicts"))[0].slice(0, 4), ["token", "seat", "version 0", "version 1"]);
    await tab.photograph("conflict");
    assert.match(await tab.follow(winner.txId.slice(0, 20)), new RegExp(`${winner.txId}[^]*COMMITTED`));
    await tab.visit("transactions");
    assert.deepEqual((await tab.rows("Most contended keys"))[0], ["token", "seat", "2"]);
  });

  it("says of a bad signature what the policy was, and what was missing", async () => {
    const { home, tab } = world;
    const { clients } = home.network().credentials;
    const forged = (data) => ({
      ...byIdentity(clients[1])(data),
      signature: byKey(clients[0].signing.key)(data).signature,
    });
    await Promise.all([
      failed(sendAs("one-of-two", part("joint", [byIdentity(clients[0]), forged]))),
      failed(sendAs("wrong-key", part("token", [byKey(clients[0].signing.key)]))),
      failed(sendAs("nowhere", part("absent", [byKey(clients[0].signing.key)]))),
    ]);
    assert.match(
      await tab.search("one-of-two"),
      /policy then\s+AND\('Party1MSP.member', 'Party2MSP.member'\)\s+Missing\s+'Party2MSP.member'\s/,
    );
    assert.deepEqual(
      (await tab.rows("Signatures")).map(([by, verdict]) => [by.split(" ").at(-1), verdict]),
      [
        ["Party1MSP", "valid"],
        ["Party2MSP", "was made with another key, or over other bytes"],
      ],
    );
    await tab.photograph("bad-signature");
    assert.match(await tab.search("wrong-key"), /policy then\s+threshold, ECDSA key[^]*made with another key/);
    assert.match(await tab.search("nowhere"), /the namespace, which did not exist then/);
  });

  it("counts a load's conflicts exactly, apart from resent copies and probes, as the metrics and the audit do", async () => {
    const { home, client, tab } = world;
    const metrics = await home.serve("metrics");
    const counted = async (outcome) => {
      const text = await (await fetch(metrics.url)).text();
      return Number(new RegExp(`^fabricx_transaction_outcomes_total.*"${outcome}"} (\\d+)`, "m").exec(text)[1]);
    };
    try {
      assert.equal(await counted("probe"), 0);
      await home.run("load", "busy", "--count", 200, "--conflicts", 0.15);
      await home.run("status", "--probe");
      const { connection, credentials } = home.network();
      const txId = "sent-twice";
      const data = bodyOf(txId, [part("busy", [byKey(credentials.namespaceKeys.busy)])]);
      // Orderers may drop an envelope that they have seen, so each copy has a nonce of its own.
      const copy = () => ({ txId, envelope: envelopeOf(connection, { txId, data }) });
      await client.submit(copy());
      await client.send(copy());
      assert.ok(await pollUntil(() => counted("resent"), 60_000, 1000));
      assert.deepEqual(
        [await counted("COMMITTED"), await counted("ABORTED_MVCC_CONFLICT"), (await counted("probe")) > 0],
        [171, 30, true],
      );
    } finally {
      await metrics.end();
    }

    await tab.visit("transactions");
    const totals = await tab.rows("Totals");
    assert.deepEqual(
      totals.map(([name]) => name),
      ["All", "_meta", "busy", "joint", "token"],
    );
    const [, committed, conflicts, badSignatures, resent, probes] = totals.find(([name]) => name === "busy");
    assert.deepEqual([committed, conflicts, badSignatures, resent > 0, probes], ["171", "30", "0", true, "0"]);
    const audit = (await home.try("verify")).stdout;
    assert.match(audit, new RegExp(` ${totals[0][2]} ABORTED_MVCC_CONFLICT, .*\\d+ resent cop.*, \\d+ probes?\\)`));

    await tab.page.locator("[name=namespace]").selectOption("busy");
    await tab.page.locator("[name=outcome]").selectOption("failed");
    await Promise.all([
      tab.page.waitForURL(/outcome=failed/),
      tab.page.getByRole("button", { name: "Filter" }).press("Enter"),
    ]);
    assert.deepEqual(
      (await tab.rows("Transactions")).map(([, status]) => status),
      Array(30).fill("ABORTED_MVCC_CONFLICT"),
    );
    await tab.page.getByRole("img", { name: "In the last 10 minutes: 30 failed" }).waitFor();
    await tab.visit("transactions?outcome=resent");
    assert.match(await tab.follow((await tab.rows("Transactions"))[0][0]), /only the first copy counts/);
  });
}
