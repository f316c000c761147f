import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { connect } from "../../../dist/lib/client/index.js";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { sleep } from "../../../dist/lib/util/wait.js";
import { fabricxWith, PASSWORD } from "../../support/backup.mjs";
import { OpenSslCa } from "../../support/changes/openssl-ca.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { changedKeys, filesUnder, keyFragments, pidsOf } from "../../support/inspect.mjs";
import { examplePath, Project } from "../../support/project.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";
import { startVault } from "../../support/vault.mjs";

/** Mounts at `pki` an intermediate of a corporate root, and gives its chain as the example says to. */
async function makeVaultCa({ call }) {
  const key = { key_type: "ec", key_bits: 384 };
  for (const mount of ["corporate", "pki"])
    await call(`sys/mounts/${mount}`, { type: "pki", config: { max_lease_ttl: "3650d" } });
  await call("corporate/root/generate/internal", { common_name: "corporate", ttl: "3650d", ...key });
  const { csr } = (await call("pki/intermediate/generate/internal", { common_name: "ledger", ...key })).data;
  const signed = await call("corporate/root/sign-intermediate", { csr, ttl: "1825d", format: "pem_bundle" });
  await call("pki/intermediate/set-signed", { certificate: signed.data.certificate });
  return (await call("pki/cert/ca_chain")).data.certificate;
}

describe("CAs that the user brings, on Arma", () => {
  let home, project, vault, caChain, network, cryptogen;
  const issuedByVault = async () =>
    (await vault.call("pki/certs?list=true").catch(() => undefined))?.data.keys.length ?? 0;
  const run = (action, changes) => {
    network = { ...network, ...changes };
    fs.writeFileSync(join(project.folder, "config.json"), JSON.stringify({ network, caChain }));
    return project.run(action);
  };
  const asClient = async (identity, work) => {
    const client = connect({ ...home.network().connection, identity });
    return work(client).finally(() => client.close());
  };

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "cryptogen");
    home = new Home().withoutCheckpoints();
    vault = await startVault(this, home.root);
    caChain = await makeVaultCa(vault);
    Object.assign(home.env, { VAULT_ADDR: vault.address, VAULT_TOKEN: await vault.tokenFor("pki/sign-verbatim") });
    const config =
      "PeerOrgs: [{ Name: Three, Domain: three.example.com, EnableNodeOUs: true, Template: { Count: 0 }, Users: { Count: 1 } }]";
    fs.writeFileSync(join(home.root, "crypto.yaml"), config);
    execFileSync(findProgram("cryptogen"), ["generate", "--config=crypto.yaml", "--output=crypto"], { cwd: home.root });
    cryptogen = join(home.root, "crypto/peerOrganizations/three.example.com");
    const own = OpenSslCa.root(home.root, "second").intermediate("issuing");
    // As a Windows editor saves it, with a note before it.
    const cert = `Issuing CA\n${own.chain}`.replaceAll("\n", "\r\n");
    const organisations = {
      Party2MSP: { cas: { own: { cert, key: own.key } }, clients: { till: {}, thief: {} } },
      Party3MSP: { cas: { adopted: { cryptogen } } },
    };
    const namespaces = {
      token: {},
      all: { policy: "AND('Party1MSP.member', 'Party2MSP.member', 'Party3MSP.member')" },
    };
    network = { runtime: "process", basePort: await freeBasePort(), committers: 1, organisations, namespaces };
    // The settings hold a key, so they go round Pulumi's config, which would keep it in clear.
    project = new Project(home).write(`
      const { Config } = require("@pulumi/pulumi");
      const settings = require("./config.json");
      Config.prototype.getObject = Config.prototype.require = (key) => settings[key];
      module.exports = { ...require(${JSON.stringify(examplePath("vault-ca"))}) };`);
  });
  after(() => {
    vault?.stop();
    return home?.dispose();
  });

  it("commit together: Vault, an intermediate with its key, a cryptogen folder, and one of the library's", async () => {
    await run("preview");
    assert.equal(await issuedByVault(), 0);
    await run("up");
    assert.equal((await home.run("put", "all", "k", "v")).status, "COMMITTED");
    assert.equal((await home.run("verify")).ok, true);
    assert.equal(await issuedByVault(), 24);
    const stored = [
      ...filesUnder(join(home.root, "backend")),
      ...filesUnder(home.path).filter((path) => !path.includes("/data/")),
    ];
    const text = stored.map((path) => fs.readFileSync(path, "latin1")).join();
    assert.deepEqual(
      [...keyFragments(network.organisations.Party2MSP.cas.own.key), home.env.VAULT_TOKEN].filter((each) =>
        text.includes(each),
      ),
      [],
    );
  });

  it("admit a user whom cryptogen made", async () => {
    const user = join(
      cryptogen,
      "users",
      fs.readdirSync(join(cryptogen, "users")).find((name) => !/^admin/i.test(name)),
    );
    const only = (folder, pattern) =>
      fs.readFileSync(
        filesUnder(join(user, folder)).find((path) => pattern.test(path)),
        "utf8",
      );
    const signing = { cert: only("msp/signcerts", /pem$/), key: only("msp/keystore", /_sk$/) };
    const identity = {
      mspId: "Party3MSP",
      signing,
      tls: { cert: only("tls", /client.crt$/), key: only("tls", /client.key$/) },
    };
    assert.equal((await asClient(identity, (client) => client.put("token", "k", "adopted"))).status, "COMMITTED");
  });

  it("ask the signer only for the node that gets new keys, and restart only that @long", async () => {
    const before = pidsOf(home, "demo");
    await run("up", { keyGenerations: { "p1-consenter": 2 } });
    assert.deepEqual([await issuedByVault(), changedKeys(before, pidsOf(home, "demo"))], [26, ["p1-consenter"]]);
  });

  it("revoke a client at the routers, with no restart, while committers go on admitting it @long", async () => {
    const before = pidsOf(home, "demo");
    const Party2MSP = { ...network.organisations.Party2MSP, clients: { till: {}, thief: { revoked: true } } };
    const { till, thief } = (await run("up", { organisations: { ...network.organisations, Party2MSP } })).outputs
      .clients.Party2MSP;
    assert.deepEqual(pidsOf(home, "demo"), before);
    assert.equal((await asClient(till, (client) => client.put("token", "k", "honest"))).status, "COMMITTED");
    await assert.rejects(
      asClient(thief, (client) => client.put("token", "k", "stolen", { timeoutMs: 10_000 })),
      /routers refused/,
    );
    assert.equal(String((await asClient(thief, (client) => client.get("token", "k"))).value), "honest");
  });
});

describe("certificates near their end @long", () => {
  let home;
  before(async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
  });
  after(() => home?.dispose());

  it("are flagged, and once a quorum's have expired, the preview says what it takes to renew them", async () => {
    const seconds = 30;
    const network = {
      runtime: "process",
      basePort: await freeBasePort(),
      parties: 1,
      certificates: { lifetimeDays: seconds / 86_400 },
    };
    await home.up(home.stack("demo", network));
    const due = (await home.exits(2, "certs")).filter(({ use }) => !use.endsWith("ca"));
    assert.deepEqual(
      [...new Set(due.map((each) => each.due))].filter((each) => each !== "expired"),
      [7],
    );
    await sleep(Math.max(...due.map(({ notAfter }) => Date.parse(notAfter))) + 1000 - Date.now());

    assert.match(
      (await home.exits(1, "preview", home.stack("demo", { ...network, certificates: {} }))).error,
      /party 1 have expired.* config transaction.* FABRICX_RENEW_EXPIRED=demo/,
    );
    await home.run("stop", "p1-consenter");
    assert.match((await home.exits(1, "start", "p1-consenter")).error, /expired/);
  });
});

describe("a repository's password", () => {
  let home;
  before(async function () {
    await needsNetwork(this, "dev");
    await needs(this, "restic");
    home = new Home().withoutCheckpoints();
  });
  after(() => home?.dispose());

  it("changes with the stack, given or generated, and the old one stops working", async () => {
    const repository = join(home.root, "repository");
    const network = { runtime: "process", ordering: "dev", basePort: await freeBasePort(), parties: 1 };
    const up = (more) => home.up(home.stack("demo", network, { "fabric-x:backup": { repository, ...more } }));
    const opens = async (password) => {
      const env = { FABRICX_HOME: join(home.root, "elsewhere"), RESTIC_PASSWORD: password };
      return (await fabricxWith(home, env, "snapshots", "--repository", repository).done).code === 0;
    };
    await up({ password: PASSWORD });
    await home.run("backup");
    await up({ passwordGeneration: 2 });
    const generated = fs.readFileSync(join(home.path, "backups/demo/jobs/default/password"), "utf8").trim();
    assert.deepEqual(
      [await opens(generated), await opens(PASSWORD), (await home.run("snapshots")).length],
      [true, false, 1],
    );
  });
});
