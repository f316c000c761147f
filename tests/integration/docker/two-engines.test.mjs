import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { needsDocker, TestEngine } from "../../support/docker/engine.mjs";
import { Home } from "../../support/home.mjs";
import { filesUnder, keyFragments, NO_CHANGES } from "../../support/inspect.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { Project } from "../../support/project.mjs";
import { needs } from "../../support/requirements.mjs";
import { needsSshd, startSshd } from "../../support/sshd.mjs";

const NEAR = "10.77.0.1";
const FAR = "10.77.0.2";
const MOVED = "10.77.0.3";

/** Certificates for an engine's TLS port, and the client's half as a runtime takes it. */
async function engineTls(folder) {
  const authority = await createAuthority("Engines");
  const server = await issueIdentity(authority, { commonName: "engine", role: "peer", tlsNames: [FAR, MOVED] });
  const client = await issueIdentity(authority, { commonName: "deployer", role: "client", tlsNames: [] });
  const settings = { tlsverify: true, hosts: ["tcp://0.0.0.0:2376"] };
  for (const [name, pem] of [
    ["tlscacert", authority.tls.cert],
    ["tlscert", server.tls.cert],
    ["tlskey", server.tls.key],
  ]) {
    fs.writeFileSync((settings[name] = join(folder, `${name}.pem`)), pem);
  }
  return { settings, client: { ca: authority.tls.cert, ...client.tls } };
}

describe("Docker, two engines in two network namespaces @long", function () {
  this.timeout(900_000);
  let near, far, home, tls, ssh;
  const namesOn = async (engine) => (await engine.containers()).map(({ Name }) => Name.slice(1)).sort();
  const assertEmpty = async () => {
    for (const engine of [near, far])
      assert.deepEqual([await namesOn(engine), await engine.docker("volume", "ls", "--quiet")], [[], ""]);
  };

  before(async function () {
    await needsDocker(this);
    await needs(this, "arma");
    await needsSshd(this);
    home = new Home().withoutCheckpoints();
    tls = await engineTls(home.root);
    [near, far] = await Promise.all([TestEngine.create(), TestEngine.create(tls.settings)]);
    await near.machine.link(NEAR, far.machine, FAR);
    ssh = await startSshd(far.machine, { PATH: far.env.PATH, DOCKER_HOST: far.host });
    near.serve(home);
  });
  after(async () => {
    await Promise.all([near, far].map((engine) => engine?.dispose()));
    await home?.dispose();
  });

  it("carries the several-hosts example, with the far engine reached by ssh", async () => {
    const project = new Project(home).example("several-hosts");
    const hosts = [
      { address: NEAR, engine: near.host },
      { address: FAR, engine: `ssh://${ssh.user}@${FAR}` },
    ];
    const { outputs } = await project.run("up", { hosts, sshOptions: ssh.sshOptions });
    assert.deepEqual([...new Set((await namesOn(far)).map((name) => name.split("-")[1]))], ["p2", "p4"]);
    assert.deepEqual([(await namesOn(near)).length, (await namesOn(far)).length], [14, 14]);
    await assertCommits(home, outputs.connection);
    assert.equal((await home.run("get", "token", "from-outputs", "--party", 2)).value, "yes");
    assert.ok((await home.run("logs", "p4-router")).lines.length > 0);
    assert.deepEqual(Object.keys((await project.run("preview")).changes), ["same"]);
    await project.run("destroy");
    await assertEmpty();
  });

  describe("with the far engine reached by TLS", () => {
    const network = (address, nearRuntime) => ({
      runtime: { kind: "docker", engine: near.host },
      committers: 2,
      namespaces: { token: {} },
      parties: [
        { host: NEAR, runtime: nearRuntime },
        { host: address, runtime: { kind: "docker", engine: `tcp://${address}:2376`, tls: { ...tls.client } } },
        { host: NEAR, runtime: nearRuntime },
        { host: NEAR },
      ],
    });
    const encryptKey = (stack) => home.setSecret(stack, "parties[1].runtime.tls.key", tls.client.key);
    const assertFarCommits = async (value) => {
      assert.equal((await home.run("put", "token", "k", value, "--party", 2)).status, "COMMITTED");
      assert.equal((await home.run("get", "token", "k", "--party", 2)).value, value);
    };

    it("keeps the engine's key in secret config, and survives a change of the host's address", async () => {
      const stack = home.stack("moving", network(FAR));
      await encryptKey(stack);
      assert.match((await home.exits(1, "preview", stack)).error, /Unset DOCKER_HOST/);
      delete home.env.DOCKER_HOST;
      const [fragment] = keyFragments(tls.client.key);
      assert.equal(fs.readFileSync(stack, "utf8").includes(fragment), false);
      assert.equal((await home.exits(2, "preview", stack, "--markdown")).markdown.includes(fragment), false);
      await home.up(stack);
      await assertFarCommits("1");
      const stored = [...filesUnder(join(home.path, "state")), ...filesUnder(join(home.path, "stacks"))];
      assert.deepEqual(
        stored.filter((file) => fs.readFileSync(file, "utf8").includes(fragment)),
        [],
      );

      await far.machine.setAddress(MOVED);
      fs.writeFileSync(stack, fs.readFileSync(stack, "utf8").replaceAll(FAR, MOVED));
      const farIds = async () => (await far.containers()).map(({ Id }) => Id).sort();
      const before = await farIds();
      const preview = await home.exits(2, "preview", stack);
      assert.deepEqual([preview.dataLoss, preview.restarts.filter(({ partyId }) => partyId === 2)], [[], []]);
      await home.up(stack);
      assert.equal((await home.run("get", "token", "k", "--party", 2)).value, "1");
      await assertFarCommits("2");
      assert.deepEqual(await farIds(), before);
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
      await home.run("destroy", stack, "--yes");
      await assertEmpty();
    });

    it("forms one network of processes and containers", async () => {
      delete home.env.DOCKER_HOST;
      const stack = home.stack("mixed", network(far.machine.address, "process"));
      await encryptKey(stack);
      await home.up(stack);
      assert.deepEqual([(await namesOn(near)).length, (await namesOn(far)).length], [4, 10]);
      await assertFarCommits("3");
      await home.run("destroy", stack, "--yes");
      await assertEmpty();
    });
  });
});
