import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { mspFiles } from "../../../dist/lib/node-config/material.js";
import { writePrivateFile } from "../../../dist/lib/os/files.js";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { readAuthority } from "../../../dist/lib/pki/given-authority.js";
import { issueIdentity } from "../../../dist/lib/pki/issue.js";
import { pollUntil, sleep } from "../../../dist/lib/util/wait.js";
import { OpenSslCa } from "../../support/changes/openssl-ca.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { Project } from "../../support/project.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

const withExtension = (id, value, sections) => ({ extensions: { [id]: value }, sections });
const BANK_NAMES = withExtension("nameConstraints", "critical,permitted;DNS:.bank.example");
const BANK_SUBJECTS = "[subjects]\nO=Bank\n";

/** The options of a root and of the CA that it issues, and why the pair is refused for signing, if it is. */
const CHAINS = {
  "nothing special": {},
  "an RSA root": { rootKind: "rsa" },
  "a root that signed itself with SHA-1": { rootKind: "rsa", root: { flags: ["-sha1"] } },
  "a constraint on DNS names": { issuing: BANK_NAMES },
  "a constraint on DNS names in its root": { root: BANK_NAMES },
  "a constraint on subjects that is not critical": {
    issuing: withExtension("nameConstraints", "permitted;dirName:subjects", BANK_SUBJECTS),
  },
  "both TLS usages": { issuing: withExtension("extendedKeyUsage", "serverAuth,clientAuth") },
  "a path length that fits": { root: withExtension("basicConstraints", "critical,CA:true,pathlen:1") },
  "a critical policy": { issuing: withExtension("certificatePolicies", "critical,1.3.6.1.4.1.32473.1") },
  "a demand for policies further down": { issuing: withExtension("policyConstraints", "requireExplicitPolicy:2") },
  "a demand for policies": {
    issuing: withExtension("policyConstraints", "requireExplicitPolicy:1"),
    refusal: /"CN=Issuing CA" demands a certificate policy/,
  },
  "a critical constraint on subjects": {
    issuing: withExtension("nameConstraints", "critical,permitted;dirName:subjects", BANK_SUBJECTS),
    refusal: /"CN=Issuing CA" constrains directory names/,
  },
  "a name like a host's, under a constraint": {
    root: BANK_NAMES,
    name: "ca.bank.example",
    refusal: /"CN=ca.bank.example" has a common name that looks like a host's/,
  },
  "only the usage clientAuth": {
    issuing: withExtension("extendedKeyUsage", "clientAuth"),
    refusal: /"CN=Issuing CA" has an extended key usage that is too narrow/,
  },
  "a path length that is too short": {
    root: withExtension("basicConstraints", "critical,CA:true,pathlen:0"),
    refusal: /"CN=Root CA" allows 0 CAs below it, and the chain has 1/,
  },
  "a critical extension of the company's": {
    issuing: withExtension("1.3.6.1.4.1.32473.2", "critical,ASN1:NULL"),
    refusal: /"CN=Issuing CA" marks extension 1.3.6.1.4.1.32473.2 as critical/,
  },
  "a signature with SHA-1": {
    issuing: { flags: ["-sha1"] },
    refusal: /weak or unknown algorithm \(1.2.840.10045.4.1\)/,
  },
  "a negative serial number": { issuing: { flags: ["-set_serial", "-5"] }, refusal: /negative serial number/ },
  "a root on a Brainpool curve": {
    rootKind: "brainpoolP256r1",
    refusal: /"CN=Root CA" has a key of kind brainpoolP256r1/,
  },
  "a root that was renewed": { isRenewed: true, refusal: /became valid before its issuer "CN=Root CA" did/ },
};

describe("a company's CA", () => {
  let home;
  const newFolder = () => fs.mkdtempSync(join(home.root, "ca-"));

  async function caOf({ rootKind, root: ofRoot, issuing, name = "Issuing CA", isRenewed }) {
    const root = OpenSslCa.root(newFolder(), "Root CA", rootKind, ofRoot);
    const { cert, chain, key } = root.intermediate(name, undefined, issuing);
    if (!isRenewed) return { cert: chain, key };
    // Certificates count in seconds, and the rule allows one.
    await sleep(2100);
    return { cert: cert + root.renewed(), key };
  }

  /** Whether upstream's own code loads an MSP of this CA. The development orderer does so before it listens. */
  async function loadsUpstream(ca) {
    const folder = newFolder();
    const request = { commonName: "demo-p1-consenter", role: "orderer", tlsNames: [] };
    const identity = await issueIdentity({ mspId: "BankMSP", signing: ca, tls: ca }, request);
    const config = {
      servers: [{ endpoint: "127.0.0.1:0" }],
      "consenter-msp-identities": [{ "msp-id": "BankMSP", "msp-dir": "msp" }],
    };
    const files = { ...mspFiles("msp", identity, { caCert: ca.cert }), "mock.yaml": JSON.stringify(config) };
    for (const [path, text] of Object.entries(files)) writePrivateFile(join(folder, path), text);
    const { child, output, done } = home.spawn([findProgram("mock"), "start", "orderer", "--config", "mock.yaml"], {
      cwd: folder,
    });
    assert.ok(
      await pollUntil(() => child.exitCode !== null || /listening/i.test(output.stderr), 60_000),
      output.stderr,
    );
    const isRunning = child.exitCode === null;
    child.kill();
    await done;
    return { isRunning, log: output.stderr };
  }

  before(async function () {
    await needs(this, "openssl", "mock");
    home = new Home().withoutCheckpoints();
  });
  after(() => home?.dispose());

  for (const [what, chain] of Object.entries(CHAINS)) {
    it(`with ${what} is ${chain.refusal ? "refused" : "accepted"}, as by upstream's code`, async () => {
      const ca = await caOf(chain);
      const tls = OpenSslCa.root(newFolder(), "TLS CA");
      const read = () => readAuthority("CA", "BankMSP", { ...ca, tlsCert: tls.cert, tlsKey: tls.key });
      if (chain.refusal) assert.throws(read, new RegExp(`${chain.refusal.source}.*Ask your PKI team for`));
      else assert.equal(read().signing.cert, ca.cert);
      const { isRunning, log } = await loadsUpstream(ca);
      assert.equal(isRunning, !chain.refusal, log);
    });
  }

  it("is refused for TLS with only one of its usages, or a constraint on subjects", async () => {
    const read = async (issuing) => readAuthority("CA", "BankMSP", await caOf({ issuing }));
    await assert.rejects(read(withExtension("extendedKeyUsage", "serverAuth")), /CA \(TLS\)[^]*too narrow/);
    await assert.rejects(
      read(CHAINS["a constraint on subjects that is not critical"].issuing),
      /CA \(TLS\)[^]*directory names/,
    );
  });

  it("is refused for TLS when it may not issue the nodes' names", async () => {
    const refusalOf = async (constraint) => {
      const company = await caOf({ issuing: withExtension("nameConstraints", constraint) });
      const stack = home.stack("demo", { organisations: { Party2MSP: { cas: { company } } } });
      return (await home.exits(1, "plan", stack)).error;
    };
    assert.match(
      await refusalOf("critical,permitted;DNS:.bank.example"),
      /organisations.Party2MSP.cas.company.*"CN=Issuing CA" forbid names that TLS certificates need: demo-p2-router, localhost, .*Ask your PKI team/,
    );
    assert.match(await refusalOf("permitted;IP:10.0.0.0/255.0.0.0"), /need: 127.0.0.1\. Keep/);
    assert.match(await refusalOf("excluded;DNS:Docker.Internal"), /need: host.docker.internal\. Keep/);
  });

  it(`commits on ${ordering} under each kind that is accepted @long`, async function () {
    await needsNetwork(this);
    const tls = OpenSslCa.root(newFolder(), "TLS CA");
    const harmless = withExtension(
      "nameConstraints",
      "critical,excluded;DNS:other.example,permitted;IP:127.0.0.0/255.0.0.0",
    );
    const cas = [
      { ...(await caOf({ issuing: BANK_NAMES })), tlsCert: tls.cert, tlsKey: tls.key },
      await caOf({ issuing: harmless }),
      await caOf({ rootKind: "rsa", issuing: withExtension("extendedKeyUsage", "serverAuth,clientAuth") }),
      await caOf({ ...CHAINS["a path length that fits"], ...CHAINS["a critical policy"] }),
    ];
    const organisations = Object.fromEntries(
      cas.map((company, index) => [`Party${index + 1}MSP`, { cas: { company } }]),
    );
    const policy = "AND('Party1MSP.member', 'Party2MSP.member', 'Party3MSP.member', 'Party4MSP.member')";
    const network = { runtime: "process", ordering, basePort: await freeBasePort(), organisations };
    const args = JSON.stringify({ ...network, namespaces: { joint: { policy } } });
    await new Project(home).write(`new (require("pulumi-fabric-x").FabricXNetwork)("demo", ${args});`).run("up");
    assert.equal((await home.run("put", "joint", "k", "v")).status, "COMMITTED");
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });
});
