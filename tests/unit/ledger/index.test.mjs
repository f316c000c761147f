import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { OutcomeCounter } from "../../../dist/lib/exporter/outcomes.js";
import { indexedHeight } from "../../../dist/lib/ledger/indexing/blocks.js";
import { indexPath } from "../../../dist/lib/ledger/indexing/database.js";
import { LedgerIndex } from "../../../dist/lib/ledger/indexing/ledger-index.js";
import { positionOf } from "../../../dist/lib/ledger/indexing/schema.js";
import { listChanges, listKeys } from "../../../dist/lib/ledger/indexing/state.js";
import * as transactions from "../../../dist/lib/ledger/indexing/transactions.js";
import { probeChanges } from "../../../dist/lib/ledger/probe.js";
import * as wire from "../../../dist/lib/protocol/messages/common.js";
import { Code, PaperLedger } from "../../support/paper-ledger.mjs";

const TABLES = ["blocks", "transactions", "outcomes", "writes", "conflicts", "totals", "periods", "contention"];
const PROBE = { ...probeChanges({ identity: { mspId: "Party1MSP" } }), status: Code.conflict };

const put = (key, value, more) => ({ writes: [{ key, value }], ...more });
const withToken = () =>
  new PaperLedger().add({ namespace: "_meta", writes: [{ key: "token", value: "", version: null }] });
const contentsOf = (db) =>
  TABLES.map((table) => db.all(`SELECT * FROM ${table} ORDER BY 1, 2, 3`).map(JSON.stringify).sort());
const valuesOf = (key) => (db) => listChanges(db, "token", Buffer.from(key)).map(({ value }) => String(value));

describe("the ledger's index", () => {
  let root;
  const opened = [];
  const indexOf = (ledger, folder = fs.mkdtempSync(join(root, "index-"))) => {
    opened.push(new LedgerIndex(folder, ledger));
    return opened.at(-1);
  };
  before(() => (root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  afterEach(() => opened.splice(0).forEach((index) => index.close()));
  after(() => fs.rmSync(root, { recursive: true, force: true }));

  it("lists keys of any bytes by prefix and in pages, as sorting them would", async () => {
    const bytes = (minLength) =>
      fc.array(fc.constantFrom(0, 97, 255), { minLength, maxLength: 3 }).map((all) => Buffer.from(all));
    const property = fc.asyncProperty(fc.array(bytes(1), { maxLength: 30 }), bytes(0), async (keys, prefix) => {
      const ledger = withToken().add(
        ...keys.map((key, at) => put(key, String(at))),
        put("a", "lost", { status: Code.badSignature }),
      );
      const state = new Map();
      keys.forEach((key, at) => {
        const version = (state.get(key.toString("hex"))?.version ?? -1) + 1;
        state.set(key.toString("hex"), { key, value: Buffer.from(String(at)), version });
      });
      const expected = [...state].filter(([hex]) => hex.startsWith(prefix.toString("hex"))).map(([, entry]) => entry);
      const index = indexOf(ledger);
      const listed = [];
      for (let page; page?.length !== 0; listed.push(...page)) {
        page = await index.read((db) => listKeys(db, "token", { prefix, after: listed.at(-1)?.key, limit: 4 }));
      }
      assert.deepEqual(
        listed,
        expected.sort((a, b) => a.key.compare(b.key)),
      );
    });
    await fc.assert(property, { numRuns: 15 });
  });

  it("names the key, the version and the winner of a conflict, and a policy that changed", async () => {
    const update = (version, more) => ({ writes: [{ key: "a", value: "x", version }], ...more });
    const lost = { status: Code.conflict };
    const ledger = withToken()
      .add(update(null, { txId: "created" }), update(0, { txId: "won" }), update(1))
      .add(update(0, lost), update(null, lost), update(7, lost))
      .add(
        { namespace: "_meta", txId: "policy", writes: [{ key: "token", value: "", version: 0 }] },
        put("b", "x", lost),
      );
    const places = [positionOf(2, 0), positionOf(2, 1), positionOf(2, 2), positionOf(3, 1)];
    const index = indexOf(ledger);
    const found = await index.read((db) => places.flatMap((position) => transactions.conflictsOf(db, position, 9)));
    assert.deepEqual(
      found.map((each) => [each.namespace, String(each.key), each.readVersion, each.currentVersion, each.winner?.txId]),
      [
        ["token", "a", 0, 2, "won"],
        ["token", "a", null, 2, "created"],
        ["token", "a", 7, 2, undefined],
        ["_meta", "token", 0, 1, "policy"],
      ],
    );
    const ranked = index.use((db) => transactions.contendedKeys(db, "*", 9));
    assert.deepEqual(
      ranked.map(({ key, count }) => `${key} ${count}`),
      ["a 3", "token 1"],
    );
  });

  it("has a write whose header only a committer's way of reading gets through", async () => {
    const ledger = withToken().add(put("a", "hidden"));
    const { header, data } = wire.Payload.decode(wire.Envelope.decode(ledger.raw[1].data.entries[0]).payload);
    const channelHeader = Buffer.concat([header.channelHeader, Buffer.of(0xff)]);
    assert.throws(() => wire.ChannelHeader.decode(channelHeader));
    ledger.raw[1].data.entries[0] = wire.Envelope.encode({
      payload: wire.Payload.encode({ header: { channelHeader }, data }),
    });
    assert.deepEqual(await indexOf(ledger).read(valuesOf("a")), ["hidden"]);
  });

  it("counts resent copies and probes apart from conflicts, as the metrics do", async () => {
    const ledger = withToken();
    const counter = new OutcomeCounter();
    await counter.countFrom(ledger, 1);
    const lost = { txId: "lost", writes: [{ key: "a", value: "2", version: null }] };
    ledger
      .add(put("a", "1"), { ...lost, status: Code.conflict }, PROBE)
      .add({ ...lost, status: Code.duplicate }, { ...PROBE, status: Code.duplicate });
    await counter.countFrom(ledger, 3);
    const totals = (await indexOf(ledger).read(transactions.totals)).filter(({ namespace }) => namespace === "*");
    const apart = { ABORTED_MVCC_CONFLICT: 1, resent: 1, probe: 2 };
    assert.deepEqual(Object.fromEntries(totals.map(({ outcome, count }) => [outcome, count])), {
      COMMITTED: 2,
      ...apart,
    });
    const counted = counter
      .metric("n")
      .samples.flatMap(([count, { outcome }]) => (count > 0 ? [[outcome, count]] : []));
    assert.deepEqual(Object.fromEntries(counted), { COMMITTED: 1, ...apart });
  });

  it("is after a restore what a new index would be, whether the ledger is then shorter, as long or longer", async () => {
    const racing = (at) => [
      put("a", `v${at}`),
      { writes: [{ key: "a", value: "", version: null }], status: Code.conflict },
    ];
    for (const [kept, added] of [
      [4, 0],
      [4, 5],
      [1, 12],
      [8, 1],
      [0, 3],
    ]) {
      const ledger = withToken();
      for (let at = 1; at < 9; at++) ledger.add(...racing(at));
      const index = indexOf(ledger);
      await index.catchUp();
      ledger.raw.length = kept;
      for (let at = 0; at < added; at++) ledger.add(put("a", `other${at}`));
      assert.deepEqual(await index.read(contentsOf), await indexOf(ledger).read(contentsOf), `${kept} + ${added}`);
    }
  });

  it("goes on where it was stopped, and says how far it is", async () => {
    const ledger = withToken();
    for (let at = 1; at < 1200; at++) ledger.add(put("a", String(at)));
    const first = indexOf(ledger);
    const stop = ({ indexed }) => assert.ok(indexed < 500, "stopped");
    await assert.rejects(first.catchUp(stop), /stopped/);
    first.close();
    ledger.asked = [];
    const seen = [];
    const values = await indexOf(ledger, first.folder).read(valuesOf("a"), (progress) => seen.push(progress));
    assert.deepEqual([values.length, Math.min(...ledger.asked)], [1199, 499]);
    assert.deepEqual(
      [seen[0], seen.at(-1)],
      [
        { indexed: 500, height: 1200 },
        { indexed: 1200, height: 1200 },
      ],
    );
  });

  it("is built again when it is deleted, also halfway, or damaged", async () => {
    const ledger = withToken();
    for (let at = 1; at < 600; at++) ledger.add(put("a", String(at)));
    const index = indexOf(ledger);
    let deletions = 0;
    const deleteOnce = ({ indexed }) =>
      indexed >= 500 && deletions++ === 0 && fs.rmSync(index.folder, { recursive: true });
    assert.equal((await index.read(valuesOf("a"), deleteOnce)).length, 599);
    fs.rmSync(indexPath(index.folder));
    assert.equal((await index.read(valuesOf("a"))).length, 599);

    const folder = fs.mkdtempSync(join(root, "index-"));
    fs.writeFileSync(indexPath(folder), "no database ".repeat(1000));
    assert.equal((await indexOf(ledger, folder).read(valuesOf("a"))).length, 599);
    assert.equal(fs.statSync(indexPath(folder)).mode & 0o777, 0o600);
  });

  it("is built by two at once with nothing doubled", async () => {
    const ledger = withToken();
    for (let at = 1; at < 1100; at++) ledger.add(put("a", String(at)));
    const one = indexOf(ledger);
    const both = await Promise.all([one, indexOf(ledger, one.folder)].map((index) => index.read(contentsOf)));
    assert.deepEqual(both, Array(2).fill(await indexOf(ledger).read(contentsOf)));
  });

  it("stops at blocks that are no chain, and at a folder that cannot be used", async () => {
    const ledger = withToken().add(put("a", "1"));
    const index = indexOf(ledger);
    await index.catchUp();
    ledger.add(put("a", "2")).raw[2].header.previousHash = Buffer.alloc(32);
    await assert.rejects(index.catchUp(), /block 2 does not follow the one before/);
    assert.equal(index.use(indexedHeight), 2);
    await assert.rejects(
      indexOf(ledger, join(indexPath(index.folder), "below")).catchUp(),
      /The index in .* cannot be used/,
    );
  });
});
