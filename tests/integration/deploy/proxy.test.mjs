import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { acceptsConnections } from "../../../dist/lib/os/sockets.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { PASSWORD } from "../../support/backup.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { Project } from "../../support/project.mjs";
import { startProxy } from "../../support/proxy.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

describe(`with a proxy in the shell and nothing in no_proxy (${ordering})`, () => {
  let home, proxy, s3, basePort;

  before(async function () {
    await needsNetwork(this);
    await needs(this, "restic", "gofakes3");
    basePort = await freeBasePort();
    const bucket = `127.0.0.1:${basePort + 5}`;
    s3 = spawn(findProgram("gofakes3"), ["-backend", "memory", "-host", bucket, "-quiet"], { stdio: "ignore" });
    assert.ok(await pollUntil(() => acceptsConnections("127.0.0.1", basePort + 5), 20_000));
    proxy = await startProxy({ "s3.test:80": bucket });
    home = new Home().withoutCheckpoints();
    for (const name of ["https_proxy", "http_proxy", "HTTPS_PROXY", "HTTP_PROXY"]) home.env[name] = proxy.url;
    Object.assign(home.env, { no_proxy: "", NO_PROXY: "", AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "key" });
  });
  after(async () => {
    s3?.kill();
    proxy?.close();
    await home?.dispose();
  });

  it("fabricx reaches its engine and its nodes directly, and a bucket through the proxy", async () => {
    const network = { runtime: "process", ordering, parties: 1, basePort, namespaces: { token: {} } };
    const backup = { repository: "s3:http://s3.test/ledger", password: PASSWORD };
    const stack = home.stack("demo", network, { "fabric-x:backup": backup });
    await home.up(stack);
    assert.equal((await home.run("put", "token", "alice", "1")).status, "COMMITTED");
    const { id } = await home.run("backup");
    assert.deepEqual(
      (await home.run("snapshots")).map((each) => each.id),
      [id],
    );
    await home.run("destroy", stack, "--yes");
    assert.deepEqual([...new Set(proxy.seen)], ["s3.test:80"]);
  });

  it("pulumi itself needs loopback in no_grpc_proxy, for any program @long", async function () {
    await needs(this, "pulumi-language-nodejs");
    const project = new Project(home).write("");
    await project.pulumi("stack", "init", "test");
    await assert.rejects(project.pulumi("preview"), /UNAVAILABLE/);
    home.env.no_grpc_proxy = "127.0.0.1";
    await project.pulumi("preview");
  });
});
