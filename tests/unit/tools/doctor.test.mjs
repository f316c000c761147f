import assert from "node:assert/strict";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { freeBasePort, Home } from "../../support/home.mjs";

describe("fabricx doctor", () => {
  let home, server;
  const program = (name, output) =>
    fs.writeFileSync(join(home.root, "bin", name), `#!/bin/sh\necho '${output}'\n`, { mode: 0o755 });
  const problemsOf = async (...args) => {
    const { findings } = await home.exits(2, "doctor", home.stack("demo", ...args));
    return findings
      .filter(({ state }) => state === "problem")
      .map(({ topic, text, fix }) => `${topic}: ${text}. ${fix}`);
  };
  const listen = async (answer, ...where) => {
    server = createServer(answer).listen(...where);
    await once(server, "listening");
  };

  beforeEach(() => {
    home = new Home();
    fs.mkdirSync(join(home.root, "bin"));
    for (const name of Object.keys(home.env)) if (/_proxy$/i.test(name)) delete home.env[name];
    Object.assign(home.env, { PATH: join(home.root, "bin"), FABRICX_TOOLS: join(home.root, "tools") });
    program("pulumi", "v3.250.0");
  });
  afterEach(() => {
    server?.close().closeAllConnections();
    return home.dispose();
  });

  it("names missing and old programs, and a port that is taken, each with its fix", async () => {
    const basePort = await freeBasePort();
    await listen(() => {}, basePort + 10, "127.0.0.1");
    program("pulumi", "v3.99.0");
    const problems = await problemsOf(
      { runtime: "process", basePort },
      { "fabric-x:backup": { repository: "/backups" } },
    );
    const expected = [
      /^programs: committer is not on PATH, and building it needs Go. Install/,
      /^programs: restic is not on PATH/,
      /^versions: pulumi 3.99.0 is too old. Install pulumi 3.248.0 or later/,
      /^runtime: the program "arma" is not on PATH. Install Arma/,
      new RegExp(`^ports: port ${basePort + 10} of p1-router is held by another program. Free the port, or move`),
    ];
    assert.equal(problems.length, expected.length, problems.join("\n"));
    expected.forEach((pattern, at) => assert.match(problems[at], pattern));
  });

  it("names an engine that does not answer, and proxies that cannot be used, without their login", async () => {
    const basePort = await freeBasePort();
    Object.assign(home.env, {
      https_proxy: `http://user:secret@127.0.0.1:${basePort}`,
      HTTP_PROXY: "socks5://user:secret@127.0.0.1",
    });
    const text = (await problemsOf({ basePort })).join("\n");
    assert.match(text, /runtime: no Docker engine answers.*Start Docker/);
    assert.match(text, /proxy: https_proxy does not answer at 127.0.0.1:\d+.*\nproxy: HTTP_PROXY cannot be used/);
    assert.doesNotMatch(text, /secret/);
  });

  it("names an engine whose clock is off, or whose memory is too small", async () => {
    const info = { ServerVersion: "27.1", MemTotal: 1e9, SystemTime: new Date(Date.now() - 3_600_000).toISOString() };
    await listen((_, response) => response.end(JSON.stringify(info)), home.env.DOCKER_HOST.slice("unix://".length));
    const [memory, clock, ...rest] = await problemsOf({ basePort: await freeBasePort() });
    assert.match(memory, /^memory: 1.0 GB for Docker 27.1 at .*, where 40 nodes need at least 2.7 GB/);
    assert.match(clock, /^clock: Docker 27.1 at .* is 36\d\d s behind this machine/);
    assert.deepEqual(rest, []);
  });

  it("says what it could not ask, and changes nothing", async () => {
    const runtime = { kind: "kubernetes", kubeconfig: { secure: "x" } };
    const { ok, findings } = await home.run("doctor", home.stack("demo", { runtime }));
    assert.deepEqual(
      [ok, findings.find(({ topic }) => topic === "runtime").state, fs.existsSync(home.path)],
      [true, "unknown", false],
    );
  });
});
