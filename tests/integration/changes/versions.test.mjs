import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { PASSWORD } from "../../support/backup.mjs";
import { startLoad } from "../../support/changes/start-load.mjs";
import { needsDocker, TestEngine } from "../../support/docker/engine.mjs";
import { NEWER, NEWER_IMAGES, NEWER_PROGRAMS, officialImages, standInRoots } from "../../support/docker/images.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { itemsOf } from "../../support/kubernetes/support.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

/** `start` gives the engine or cluster, if any. `programs` gives what the nodes run, and `newer` what they should. */
const RUNTIMES = {
  process: {
    start: (context) => needsNetwork(context, "arma"),
    programs: (_, home) =>
      home.network().nodes.map(({ name }) => fs.readlinkSync(`/proc/${home.pidOf("demo", name)}/exe`)),
    newer: () => NEWER_PROGRAMS.map((name) => fs.realpathSync(findProgram(name))),
  },
  docker: {
    async start(context) {
      await needsDocker(context);
      return TestEngine.create({}, { images: [...officialImages(), ...NEWER_IMAGES] });
    },
    async programs(engine) {
      const tagsOf = (image) => engine.docker("inspect", "--format", "{{index .RepoTags 0}}", image);
      return Promise.all([...new Set((await engine.containers()).map(({ Image }) => Image))].map(tagsOf));
    },
    newer: () => NEWER_IMAGES,
  },
  kubernetes: {
    async start(context) {
      await needsCluster(context);
      const cluster = await TestCluster.create();
      for (const { name, root, config } of standInRoots(cluster.machine.folder, NEWER_IMAGES))
        await cluster.addImage(name, root, config);
      return cluster;
    },
    programs: async (cluster) =>
      (await itemsOf(cluster, "pods", "-n", "fabricx-demo")).map(({ spec }) => spec.containers[0].image),
    newer: () => NEWER_IMAGES,
  },
};

for (const [runtime, { start, programs, newer }] of Object.entries(RUNTIMES)) {
  describe(`an upgrade to orderer ${NEWER.orderer} and committer ${NEWER.committer} on ${runtime}, under load @long`, function () {
    this.timeout(900_000);
    let server, home, load, args, stack, earlier;
    const write = (edit) => {
      args = { ...args, ...edit };
      const backup = { repository: join(home.root, "repository"), password: PASSWORD };
      return (stack = home.stack("demo", args, { "fabric-x:backup": backup }));
    };

    before(async function () {
      await needs(this, "arma", "restic", ...NEWER_PROGRAMS);
      server = await start(this);
      home = (server?.serve(new Home()) ?? new Home()).withoutCheckpoints();
      await home.up(write({ runtime, basePort: await freeBasePort(), committers: 2, namespaces: { token: {} } }));
      load = startLoad(home);
      earlier = { writes: (await load.ask("report")).writes, id: (await home.run("backup")).id };
    });
    after(async () => {
      load?.end();
      await server?.dispose();
      await home?.dispose();
    });

    it("restarts one party at a time, and loses and doubles no write", async () => {
      const { restarts, availability, dataLoss } = await home.exits(2, "preview", write({ versions: NEWER }));
      assert.deepEqual([...new Set(restarts.map(({ partyId }) => partyId))], [4, 3, 2, 1]);
      assert.deepEqual([restarts.length, availability.commits, dataLoss], [4 * 4 + 2 * 5, true, []]);
      const before = (await load.ask("report")).writes;
      await home.up(stack);
      const during = (await load.ask("report")).writes - before;
      console.log(`      ${during} writes were acknowledged during the upgrade`);
      assert.ok(during > 0);
      const running = (await programs(server, home)).filter((program) => !program.includes("postgres"));
      assert.deepEqual([...new Set(running)].sort(), newer().sort());
      assert.deepEqual((await home.run("status")).versions, NEWER);
    });

    if (runtime === "process") {
      it("then takes a new committer, a namespace and a config update, which it does not apply", async () => {
        const organisations = { Party1MSP: { clients: { late: {} } } };
        await home.up(write({ committers: 3, organisations, namespaces: { token: {}, bonds: {} } }));
        await load.ask("report");
        assert.equal((await home.run("put", "bonds", "k", "v", "--party", 3)).status, "COMMITTED");
        const { statuses } = await home.run("verify");
        assert.equal(statuses.MALFORMED_MISSING_TX_ID, 1);
        await home.up(write({ committers: 2 }));
      });
    }

    it("passes the audit, and has no change left", async () => {
      await load.ask("stop");
      assert.deepEqual((await home.run("verify", "--state")).findings, []);
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    });

    if (runtime !== "kubernetes") {
      it("drills a backup from after the upgrade, and restores one from before", async () => {
        await home.run("backup");
        assert.equal((await home.run("drill")).ok, true);
        await home.run("restore", earlier.id, "--yes");
        await load.ask(`check ${earlier.writes}`);
        assert.deepEqual((await home.run("verify", "--state")).findings, []);
      });
    }
  });
}
