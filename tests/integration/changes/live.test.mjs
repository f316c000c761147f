import assert from "node:assert/strict";
import { join } from "node:path";
import { PASSWORD } from "../../support/backup.mjs";
import { followSupervisor, withoutCures } from "../../support/changes/cures.mjs";
import { startLoad } from "../../support/changes/start-load.mjs";
import { databaseOptions, queryDatabase } from "../../support/database.mjs";
import { needsDocker, TestEngine } from "../../support/docker/engine.mjs";
import { FABRICX, freeBasePort, Home } from "../../support/home.mjs";
import { changedKeys, FATAL_SETTINGS, NO_CHANGES, pidsOf } from "../../support/inspect.mjs";
import { killWhen } from "../../support/kill.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

for (const runtime of ["process", "docker"]) {
  describe(`changing a live network on ${runtime}, under load, with each up killed once @long`, function () {
    // Room for `up` to restart hung consenters.
    this.timeout(600_000);
    let engine, home, load, args, stack, earlier;
    const party = (partyId, more) => ({ partyId, committer: false, ...more });
    const write = () =>
      (stack = home.stack("demo", args, {
        "fabric-x:backup": { repository: join(home.root, "repository"), password: PASSWORD },
      }));
    const edit = (changes) => {
      args = { ...args, ...changes };
      return write();
    };
    const starts = async () =>
      engine
        ? Object.fromEntries(
            (await engine.containers()).map(({ Config, State }) => [Config.Labels["fabric-x.node"], State.StartedAt]),
          )
        : pidsOf(home, "demo");
    const serials = async () =>
      new Set((await home.run("certs")).filter(({ use }) => !use.endsWith("ca")).map(({ serial }) => serial));

    /** Runs `up` to its end, and gives its messages. */
    async function up() {
      const { code, stderr } = await home.try("up", stack, "--yes");
      assert.equal(code, 0, stderr);
      return stderr;
    }

    /** Runs `up` until its messages match `moment`, and gives them. */
    async function killedUp(moment) {
      const command = home.spawn([process.execPath, FABRICX, "up", stack, "--yes"]);
      assert.ok(await killWhen(command, moment), "up ended first");
      return command.output.stderr;
    }

    /** Gives the preview, which must have named exactly the nodes that restart. */
    async function change(changes, killAt, { restartsAlso = [] } = {}) {
      const supervisorLog = followSupervisor(home, "demo");
      const before = await starts();
      const review = await home.exits(2, "preview", edit(changes));
      const messages = (killAt ? await killedUp(killAt) : "") + (await up());
      await load.ask("report");
      const planned = [...review.restarts.map(({ node }) => node), ...restartsAlso].sort();
      const restarted = changedKeys(before, await starts());
      assert.deepEqual(withoutCures(restarted, planned, messages + supervisorLog()), planned);
      return review;
    }
    const transactionsOf = ({ configTransactions }) =>
      configTransactions.map(({ subject, text }) => `${subject} ${text}`);

    before(async function () {
      await (runtime === "docker" ? needsDocker(this) : needsNetwork(this, "arma"));
      await needs(this, "arma", "restic");
      engine = runtime === "docker" ? await TestEngine.create() : undefined;
      home = engine?.serve(new Home()) ?? new Home();
      const parties = [party(1), party(2, { committer: true }), party(3), party(4)];
      args = { runtime, basePort: await freeBasePort(), parties, namespaces: { token: {} } };
      await home.up(write());
      load = startLoad(home);
      earlier = { args, writes: (await load.ask("report")).writes, id: (await home.run("backup")).id };
    });
    after(async () => {
      load?.end();
      await engine?.dispose();
      await home?.dispose();
    });

    it("grows from 4 parties to 5, whose new committer catches up", async () => {
      const review = await change(
        { parties: [...args.parties, party(5, { committer: true })] },
        /up to date: demo-p5-seat/,
      );
      assert.deepEqual(transactionsOf(review), ["Party5MSP is admitted", "party 5 joins"]);
      assert.match(review.limits[0].text, /will not count its endorsements/);
      assert.equal((await home.run("get", "token", "key-0", "--party", 5)).value, "key-0");
    });

    it("loses party 1, which led, and refuses its id afterwards", async () => {
      const review = await change({ parties: args.parties.slice(1) }, /up to date: demo-channel-closing/);
      assert.deepEqual(transactionsOf(review), ["party 1 leaves"]);
      assert.match(review.limits[0].text, /applications need the new one/);
      assert.deepEqual([...new Set((await home.run("status")).nodes.map(({ partyId }) => partyId))], [2, 3, 4, 5]);
      assert.equal("p1-router" in (await starts()), false);
      const again = home.stack("demo", { ...args, parties: [party(1), ...args.parties] });
      assert.match(
        (await home.exits(1, "preview", again)).error,
        /party id 1 was used before.* Give the new party id 6/,
      );
    });

    it("takes a new batch time-out with no restart", async () => {
      const review = await change({ batching: { timeoutMs: 80 } }, /up to date: demo-channel-opening/);
      assert.deepEqual(
        [transactionsOf(review), review.restarts],
        [["the channel changes batching.timeoutMs from 50 to 80"], []],
      );
    });

    it("takes a new batch size with a restart of every batcher, and a consensus setting", async () => {
      const changes = { batching: { timeoutMs: 80, maxMessageCount: 500 }, consensus: { proposalIntervalMs: 40 } };
      const review = await change(changes, /up to date: demo-channel-opening/, {
        restartsAlso: [2, 3, 4, 5].map((id) => `p${id}-batcher`),
      });
      assert.equal(review.availability.ordering, false);
    });

    it("moves a router and a consenter to other ports", async () => {
      const moved = party(3, { ports: { router: args.basePort + 1, consenter: args.basePort + 2 } });
      const review = await change({ parties: args.parties.with(1, moved) }, /updated demo-p3-/);
      assert.deepEqual(transactionsOf(review), ["party 3 has its certificates and addresses pinned"]);
    });

    it("renews every certificate once it is within the window, and the databases' passwords", async () => {
      const before = await serials();
      const oldLogin = !engine && databaseOptions(home, "demo", 2);
      const changes = { certificates: { lifetimeDays: 1000, renewBeforeDays: 800 }, databasePasswordGeneration: 2 };
      const review = await change(changes, /updated demo-p3-/);
      assert.match(review.certificates[0].subject, /^36 identities/);
      assert.match(transactionsOf(review).at(-1), /^the channel lists the new certificates of admin@Party2MSP, /);
      assert.deepEqual(
        [...(await serials())].filter((serial) => before.has(serial)),
        [],
      );
      if (oldLogin)
        await assert.rejects(
          queryDatabase({ ...oldLogin, ssl: databaseOptions(home, "demo", 2).ssl }, "SELECT 1"),
          /password authentication failed/,
        );
    });

    it("rotates a CA in three steps, and refuses to skip one", async () => {
      const ca = (cas, issuer) => ({
        organisations: { Party2MSP: { cas: Object.fromEntries(cas.map((name) => [name, {}])), issuer } },
      });
      const hasty = home.stack("demo", { ...args, ...ca(["default", "next"], "next") });
      assert.match((await home.exits(1, "preview", hasty)).error, /no time in which both are trusted/);
      await change(ca(["default", "next"], "default"));
      await change(ca(["default", "next"], "next"), /updated demo-p2-/);
      assert.deepEqual(transactionsOf(await change(ca(["next"], "next"))), [
        'Party2MSP is no longer trusted under CA "default"',
      ]);
      const issuers = (await home.run("certs"))
        .filter(({ node }) => /^p2-|Party2MSP/.test(node))
        .map(({ issuer }) => issuer);
      assert.deepEqual([...new Set(issuers)].sort(), ["CA next Party2MSP", "TLS CA next Party2MSP"]);
    });

    it("still makes namespaces and endorses, though the committers know only the genesis block's CAs", async () => {
      const namespaces = { ...args.namespaces, joint: { policy: "AND('Party2MSP.member', 'Party3MSP.member')" } };
      const late = home.stack("demo", {
        ...args,
        namespaces: { ...namespaces, late: { policy: "OR('Party5MSP.member')" } },
      });
      assert.match((await home.exits(1, "preview", late)).error, /Party5MSP joined after the genesis block/);
      await home.up(edit({ namespaces }));
      assert.equal((await home.run("put", "joint", "k", "v")).status, "COMMITTED");
    });

    it("stops at the first party that fails, and goes back when the edit is undone", async () => {
      const supervisorLog = followSupervisor(home, "demo");
      const before = await starts();
      const { stderr } = await home.try("up", home.stack("demo", { ...args, settings: FATAL_SETTINGS }), "--yes");
      assert.match(stderr, /p5-verifier stopped as it started[^]*No party after party 5 was touched/);
      write();
      const messages = stderr + (await up()) + supervisorLog();
      assert.deepEqual(withoutCures(changedKeys(before, await starts()), [], messages), ["p5-verifier"]);
      await load.ask("report");
    });

    it("passes the audit across all the config blocks, and has no change left", async () => {
      assert.equal((await home.run("verify", "--state")).ok, true);
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    });

    it("restores a backup from after the changes, and one from before", async () => {
      const { writes } = await load.ask("stop");
      await home.run("backup");
      await home.run("restore", "--yes");
      await load.ask(`check ${writes}`);
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);

      assert.match(
        (await home.exits(1, "restore", earlier.id, "--party", 3, "--yes")).error,
        /have changed since this backup/,
      );
      await home.run("restore", earlier.id, "--yes");
      await load.ask(`check ${earlier.writes}`);
      args = earlier.args;
      assert.deepEqual((await home.run("preview", write())).changes, NO_CHANGES);
    });
  });
}
