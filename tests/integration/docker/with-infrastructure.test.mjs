import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { shellWord } from "../../../dist/lib/util/quoting.js";
import { S3_ENV, startS3On } from "../../support/backup.mjs";
import { needsDocker, TestEngine } from "../../support/docker/engine.mjs";
import { Home } from "../../support/home.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { Project } from "../../support/project.mjs";
import { needs } from "../../support/requirements.mjs";

const NEAR = "10.77.0.1";
const FAR = "10.77.0.2";
const ASK =
  "http.get({ socketPath: process.argv[1], path: '/' + process.argv[2] }, (answer) => answer.pipe(process.stdout))";

describe("a network in one program with its infrastructure @long", function () {
  this.timeout(900_000);
  let near, far, home, s3, cloud;

  /** What the example's scripts call. Neither engine runs, and there is no bucket, until they do. */
  const ACTIONS = {
    "/create/host-1": async () => {
      await near.start();
      return { address: NEAR, engine: near.host };
    },
    "/create/host-2": async () => {
      far = await TestEngine.create();
      await near.machine.link(NEAR, far.machine, FAR);
      return { address: FAR, engine: far.host };
    },
    "/create/ledger-backups": async () => ({ url: await s3.makeBucket("ledger-backups") }),
    "/delete/host-1": () => assertEmptyThenStop(near),
    "/delete/host-2": () => assertEmptyThenStop(far),
  };
  const stopped = [];
  async function assertEmptyThenStop(engine) {
    stopped.push([await engine.containers(), await engine.docker("volume", "ls", "--quiet")]);
    await engine.stop();
  }

  before(async function () {
    await needsDocker(this);
    await needs(this, "arma", "restic", "pulumi-resource-command");
    near = await TestEngine.create();
    home = near.serve(new Home()).withoutCheckpoints();
    Object.assign(home.env, S3_ENV);
    s3 = await startS3On(this, near.machine);
    cloud = createServer(async ({ url }, answer) => answer.end(JSON.stringify((await ACTIONS[url]?.()) ?? {})));
    await once(cloud.listen(join(home.root, "cloud.sock")), "listening");
  });
  after(async () => {
    cloud?.close();
    await Promise.all([near, far].map((engine) => engine?.dispose()));
    await home?.dispose();
  });

  it("refuses a Docker provider that it would pass over", async () => {
    const project = new Project(home, "providers").write(`
      const docker = require(${JSON.stringify(join(packageFolder, "node_modules/@pulumi/docker"))});
      const providers = [new docker.Provider("theirs", { host: ${JSON.stringify(near.host)} })];
      new (require("pulumi-fabric-x").FabricXNetwork)("demo", {}, { providers });`);
    assert.match((await project.try("preview")).stderr, /given a docker provider[^]*runtime.engine/);
  });

  it("the example makes two hosts, a bucket and a network on them in one up, and removes the network first", async () => {
    await near.stop();
    const call = (action) => `node -e ${shellWord(ASK)} ${shellWord(cloud.address())} "${action}/$NAME"`;
    const script = { create: call("create"), delete: call("delete") };
    const project = new Project(home).example("with-infrastructure");
    const previewed = await project.run("preview", { hostCount: 2, hostScript: script, bucketScript: script });
    assert.equal(far, undefined);

    const { changes, outputs } = await project.run("up");
    assert.deepEqual(changes, previewed.changes);
    assert.deepEqual([(await near.containers()).length, (await far.containers()).length], [14, 8]);
    await assertCommits(home, outputs.connection);
    await home.run("backup");
    assert.equal((await home.run("snapshots")).length, 1);
    assert.deepEqual((await project.run("preview")).changes, { same: changes.create });

    await project.run("destroy");
    assert.deepEqual(stopped, Array(2).fill([[], ""]));
  });
});
