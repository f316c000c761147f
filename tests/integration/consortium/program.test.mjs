import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { isAdminCertificate } from "../../../dist/lib/consortium/admins.js";
import { freeBasePort, Home } from "../../support/home.mjs";
import { examplePath, Project } from "../../support/project.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

describe("a consortium of two programs, with no folder", function () {
  this.timeout(600_000);
  const homes = [];
  afterEach(() => Promise.all(homes.splice(0).map((home) => home.dispose())));

  async function projectFor(name, partner, network) {
    const project = new Project(homes[homes.push(new Home().withoutCheckpoints()) - 1], name);
    project.env = { PULUMI_BACKEND_URL: homes[0].pulumiEnv().PULUMI_BACKEND_URL };
    await project.pulumi("stack", "init", "main");
    const config = {
      organisation: `${name}MSP`,
      partnerStack: `organization/${partner}/main`,
      network: JSON.stringify(network),
    };
    for (const [key, value] of Object.entries(config)) await project.pulumi("config", "set", "--plaintext", key, value);
    return project;
  }

  async function up(project) {
    const said = await project.pulumi("up", "--yes");
    return { said, ...JSON.parse(await project.pulumi("stack", "output", "--json")) };
  }

  it("is founded through stack references, with an admin whose key only a function holds", async function () {
    await needsNetwork(this, "arma");
    await needs(this, "pulumi-language-nodejs");
    const parties = ["Bank", "Bank", "Fund", "Fund"].map((name, index) => ({
      mspId: `${name}MSP`,
      committer: index === 0,
    }));
    const network = { runtime: "process", basePort: await freeBasePort(), parties, namespaces: { token: {} } };
    const bank = (await projectFor("Bank", "Fund", network)).example("consortium");
    const fund = await projectFor("Fund", "Bank", network);

    const authority = await createAuthority("FundMSP");
    const officer = await issueIdentity(authority, { commonName: "officer", role: "admin", tlsNames: [] });
    const cas = { own: { ...authority.signing, tlsCert: authority.tls.cert, tlsKey: authority.tls.key } };
    const calls = join(fund.folder, "calls");
    const withOfficer = `{ FundMSP: { cas: ${JSON.stringify(cas)}, admin: { cert: ${JSON.stringify(officer.signing.cert)}, sign } } }`;
    fund.write(`
      function sign(bytes) {
        require("node:fs").appendFileSync(${JSON.stringify(calls)}, "x");
        return require("node:crypto").sign("sha256", bytes, ${JSON.stringify(officer.signing.key)});
      }
      ${fs.readFileSync(examplePath("consortium"), "utf8").replace("consortium: {", `organisations: ${withOfficer}, $&`)}`);

    const waiting = await up(bank);
    assert.deepEqual([waiting.waitingFor, waiting.genesisHash], [["FundMSP"], ""]);
    assert.match(waiting.said, /warning: Network ledger is waiting for FundMSP/);
    assert.deepEqual((await up(fund)).waitingFor, ["BankMSP"]);
    const founded = await up(bank);
    assert.deepEqual(founded.waitingFor, []);
    assert.match(founded.said, new RegExp(`Genesis block: ${founded.genesisHash}`));
    const joined = await up(fund);
    assert.deepEqual([joined.waitingFor, joined.genesisHash], [[], founded.genesisHash]);

    assert.equal((await fund.home.run("put", "token", "alice", "100")).status, "COMMITTED");
    assert.equal((await bank.home.run("get", "token", "alice")).value, "100");
    assert.equal(fs.readFileSync(calls, "utf8"), "x");
    assert.ok(!fund.home.network().credentials.admins.some(({ signing }) => isAdminCertificate(signing.cert)));
    await up(bank);
    await fund.pulumi("preview", "--refresh", "--expect-no-changes");
    await fund.pulumi("destroy", "--yes");
    assert.deepEqual(fs.readdirSync(join(fund.home.path, "networks")), []);
  });
});
