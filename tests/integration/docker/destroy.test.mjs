import assert from "node:assert/strict";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { Home } from "../../support/home.mjs";

describe("destroy, while an application's container is on the Docker network @long", () => {
  let engine, home;
  before(async function () {
    await needsDocker(this);
    engine = await TestEngine.create();
    home = engine.serve(new Home()).withoutCheckpoints();
  });
  after(async () => {
    await engine?.dispose();
    await home?.dispose();
  });

  it("names the network, leaves that container alone, and goes on once it is gone", async () => {
    const stack = home.stack("boxed", onDocker({ parties: 1 }));
    await home.up(stack);
    const [{ Config, NetworkSettings }] = await engine.containers();
    const [network] = Object.keys(NetworkSettings.Networks);
    const options = ["--detach", "--name", "app", "--network", network, "--entrypoint", "/bin/bash"];
    await engine.docker("run", ...options, Config.Image, "-c", "sleep 300");

    const { error } = await home.exits(1, "destroy", stack, "--yes");
    assert.match(error, /^.*boxed-docker-network/);
    assert.equal((await engine.docker("ps", "--format", "{{.Names}}")).trim(), "app");

    await engine.docker("rm", "--force", "app");
    await home.run("destroy", stack, "--yes");
    assert.equal(await engine.docker("network", "ls", "--quiet", "--filter", `name=${network}`), "");
  });
});
