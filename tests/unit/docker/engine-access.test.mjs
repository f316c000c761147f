import assert from "node:assert/strict";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { basePathOf, defaultEngine } from "../../../dist/lib/runtimes/docker/address.js";
import { Engine } from "../../../dist/lib/runtimes/docker/engine.js";
import { sha256 } from "../../../dist/lib/util/digest.js";
import { Home } from "../../support/home.mjs";

describe("finding a Docker engine", () => {
  const home = new Home();
  after(() => home.dispose());

  it("takes DOCKER_HOST, then the current context, then the local socket", () => {
    const DOCKER_CONFIG = join(home.root, "docker");
    assert.deepEqual(defaultEngine({ DOCKER_CONFIG }), { host: "unix:///var/run/docker.sock" });
    const meta = join(DOCKER_CONFIG, "contexts/meta", sha256("desktop").toString("hex"));
    fs.mkdirSync(meta, { recursive: true });
    fs.writeFileSync(
      join(meta, "meta.json"),
      JSON.stringify({ Endpoints: { docker: { Host: "unix:///desktop.sock" } } }),
    );
    fs.writeFileSync(join(DOCKER_CONFIG, "config.json"), JSON.stringify({ currentContext: "desktop" }));
    assert.deepEqual(defaultEngine({ DOCKER_CONFIG }), { host: "unix:///desktop.sock" });
    for (const name of ["ca", "cert", "key"]) fs.writeFileSync(join(DOCKER_CONFIG, `${name}.pem`), name);
    assert.deepEqual(defaultEngine({ DOCKER_CONFIG, DOCKER_HOST: "tcp://a:2376", DOCKER_TLS_VERIFY: "1" }), {
      host: "tcp://a:2376",
      tls: { ca: "ca", cert: "cert", key: "key" },
    });
  });

  it("reads every form of DOCKER_HOST that the docker command takes", () => {
    const forms = {
      "unix://": "unix:///var/run/docker.sock",
      " unix:///run/user/1000/docker.sock\n": "unix:///run/user/1000/docker.sock",
      "unix://docker.sock": `unix://${process.cwd()}/docker.sock`,
      "tcp://": "tcp://localhost:2375",
      ":2376": "tcp://localhost:2376",
      build: "tcp://build:2375",
      "10.0.0.2:4243": "tcp://10.0.0.2:4243",
      "tcp://[::1]": "tcp://[::1]:2375",
      "tcp://proxy:80/docker": "tcp://proxy:80/docker",
      "ssh://me@build:2222/run/user/1000/docker.sock": "ssh://me@build:2222/run/user/1000/docker.sock",
    };
    for (const [DOCKER_HOST, host] of Object.entries(forms)) assert.deepEqual(defaultEngine({ DOCKER_HOST }), { host });
    assert.deepEqual(
      ["tcp://proxy:80/docker/", "tcp://proxy:80", "unix:///docker.sock"].map((host) => basePathOf({ host })),
      ["/docker", "", ""],
    );
  });

  it("says what to do about an address or a context that leads to no engine", () => {
    const refuses = (env, message) => assert.throws(() => defaultEngine({ DOCKER_CONFIG: home.root, ...env }), message);
    refuses({ DOCKER_HOST: "npipe:////./pipe/docker_engine" }, /named pipe of Windows.*Run it in WSL 2/);
    refuses({ DOCKER_HOST: "fd://" }, /not one that a client can dial. Set DOCKER_HOST to unix/);
    refuses({ DOCKER_HOST: "tcp://build:port" }, /cannot be read/);
    refuses({ DOCKER_CONTEXT: "typo" }, /DOCKER_CONTEXT names "typo".*docker context ls/);
  });

  it("reaches an engine under a path, as a proxy serves one", async () => {
    const server = createHttpServer(({ url }, response) => response.end(JSON.stringify(url))).listen(0, "127.0.0.1");
    await once(server, "listening");
    const asked = await Engine.at({ host: `tcp://127.0.0.1:${server.address().port}/docker` }).get("/info");
    server.close();
    assert.equal(asked, "/docker/info?");
  });

  it("unmounts a container until Podman's count of its mounts is right, and not for ever", async () => {
    const id = "ab".repeat(32);
    const message = `mounting storage for container ${id}: lstat /var/lib/overlay/1/merged: no such file or directory`;
    let staleMounts = 3;
    const asked = [];
    const server = createHttpServer(({ method, url }, response) => {
      asked.push(`${method} ${url}`);
      const isUnmount = url === `/v4.0.0/libpod/containers/${id}/unmount?`;
      if (isUnmount) staleMounts--;
      if (isUnmount || staleMounts === 0) response.end('"files"');
      else response.writeHead(500).end(JSON.stringify({ message }));
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const ask = () => Engine.at({ host: `tcp://127.0.0.1:${server.address().port}` }).get("/containers/a/archive");
    try {
      assert.equal(await ask(), "files");
      const read = "GET /containers/a/archive?";
      const unmount = `POST /v4.0.0/libpod/containers/${id}/unmount?`;
      assert.deepEqual(asked, [read, unmount, read, unmount, read, unmount, read]);
      staleMounts = Infinity;
      await assert.rejects(ask(), /mounting storage/);
    } finally {
      server.close();
    }
  });

  it("fails every queued request with the first when a host is down, without dialling for each", async () => {
    let logins = 0;
    const server = createServer((socket) => {
      logins++;
      socket.resetAndDestroy();
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const engine = Engine.at({ host: `tcp://127.0.0.1:${server.address().port}` });
    const results = await Promise.allSettled(Array.from({ length: 200 }, () => engine.get("/info")));
    server.close();
    assert.ok(results.every(({ reason }) => /No Docker engine answers/.test(reason?.message)));
    assert.ok(logins < 200, `${logins} logins`);
  });

  it("says what to do when the user may not open its socket", async () => {
    const socket = join(home.root, "closed.sock");
    const server = createServer().listen(socket);
    fs.chmodSync(socket, 0);
    const script = `
      const { inspectSite } = require(process.argv[1]);
      if (process.getuid() === 0) process.setuid(65534);
      inspectSite({ plan: { nodes: [] } }, "site", { engine: { host: process.argv[2] } })
        .then(({ problems }) => console.log(JSON.stringify(problems)));`;
    const { stdout } = await home.spawn([
      process.execPath,
      "-e",
      script,
      join(packageFolder, "dist/lib/runtimes/docker/preflight.js"),
      `unix://${socket}`,
    ]).done;
    server.close();
    const [problem, ...more] = JSON.parse(stdout);
    assert.deepEqual([problem.message, more], [`this user may not open the Docker socket unix://${socket}`, []]);
    assert.match(problem.fix, /"docker" group/);
  });
});
