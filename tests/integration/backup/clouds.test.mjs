import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Repository } from "../../../dist/lib/backup/repository/restic.js";
import { PASSWORD as password, pathWith, resticProgram } from "../../support/backup.mjs";
import { startAzurite, startGcs } from "../../support/cloud-emulators.mjs";
import { startProxy } from "../../support/proxy.mjs";
import { needs } from "../../support/requirements.mjs";

const ACCOUNT = { accountName: "ledgers", endpointSuffix: "azure.test" };
const HOST = "ledgers.blob.azure.test";
const accountKey = randomBytes(32).toString("base64");

/** Azurite reads a token's claims, and not its signature. */
function unsignedToken() {
  const now = Math.floor(Date.now() / 1000);
  const claims = {
    aud: "https://storage.azure.com",
    iss: "https://sts.windows.net/test/",
    iat: now - 60,
    nbf: now - 60,
    exp: now + 3600,
  };
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  return {
    access_token: `${encode({ alg: "RS256", typ: "JWT" })}.${encode(claims)}.AAAA`,
    expires_on: String(claims.exp),
  };
}

describe("repositories in the emulators of Azure and Google Cloud @long", () => {
  const environment = { ...process.env };
  const tokenRequests = [];
  let root, azurite, gcs, proxy, tokens, tokenUrl, caCert;
  const inAzure = (container, more) =>
    new Repository({ repository: `azure:${container}:/`, password, caCert, azure: { ...ACCOUNT, ...more } });

  async function assertWorks(repository) {
    assert.deepEqual([await repository.ensure(), await repository.ensure()], [true, false]);
    const { id } = await repository.backup(join(root, "data"), new Date(), ["ours"]);
    const target = fs.mkdtempSync(join(root, "restored-"));
    await repository.restore(id, target);
    assert.deepEqual(fs.readFileSync(join(target, "file")), fs.readFileSync(join(root, "data/file")));
    await repository.check(100);
    await repository.forget([id]);
    await repository.prune();
    assert.deepEqual(await repository.snapshots("ours"), []);
  }

  before(async function () {
    await needs(this, "openssl");
    const restic = await resticProgram(this);
    root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
    fs.mkdirSync(join(root, "data"));
    fs.writeFileSync(join(root, "data/file"), randomBytes(100_000));
    // restic 0.18 sends an empty access tier unless it is given one, and Azurite refuses that.
    const withTier = join(root, "bin/restic");
    fs.mkdirSync(join(root, "bin"));
    fs.writeFileSync(withTier, `#!/bin/sh\nexec '${restic}' --option azure.access-tier=Hot "$@"\n`, { mode: 0o755 });
    const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(root, name));
    const names = ["-subj", `/CN=${HOST}`, "-addext", `subjectAltName=DNS:${HOST}`];
    const request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...names];
    execFileSync("openssl", request, { stdio: "pipe" });
    caCert = fs.readFileSync(cert, "utf8");
    azurite = await startAzurite(this, { ...ACCOUNT, accountKey, cert, key });
    gcs = await startGcs(this);
    tokens = createServer(({ url }, response) => {
      tokenRequests.push(url);
      const token = { ...unsignedToken(), token_type: "Bearer", expires_in: 3600 };
      response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(token));
    }).listen(0, "127.0.0.1");
    await once(tokens, "listening");
    tokenUrl = `http://127.0.0.1:${tokens.address().port}`;
    // All that is not on loopback goes to the proxy, which knows one name and refuses the rest.
    proxy = await startProxy({ [`${HOST}:443`]: azurite.address });
    for (const name of Object.keys(process.env)) {
      if (/^(AZURE_|GOOGLE_|MSI_|IDENTITY_)|_proxy$/i.test(name)) delete process.env[name];
    }
    Object.assign(process.env, {
      PATH: pathWith(withTier),
      RESTIC_CACHE_DIR: join(root, "cache"),
      HTTP_PROXY: proxy.url,
      HTTPS_PROXY: proxy.url,
      STORAGE_EMULATOR_HOST: gcs.address,
      IDENTITY_ENDPOINT: `${tokenUrl}/azure`,
      IDENTITY_HEADER: "test",
    });
  });
  after(() => {
    for (const name of Object.keys(process.env)) delete process.env[name];
    Object.assign(process.env, environment);
    azurite?.stop();
    gcs?.stop();
    proxy?.close();
    tokens?.close();
    if (root) fs.rmSync(root, { recursive: true, force: true });
  });

  it("works in Azure with an account key, and only with the right one", async () => {
    await assertWorks(inAzure("by-key", { accountKey }));
    const wrong = inAzure("by-key", { accountKey: randomBytes(32).toString("base64") });
    await assert.rejects(wrong.ensure(), { reason: "denied" });
  });

  it("works in Azure with a managed identity", async () => {
    await assertWorks(inAzure("by-identity", { clientId: "our-identity" }));
    assert.ok(tokenRequests.some((url) => /^\/azure\?.*client_id=our-identity/.test(url)));
  });

  it("does not take a missing container for a damaged repository", async () => {
    await assert.rejects(inAzure("absent", { accountKey }).snapshots("ours"), { reason: "absent" });
  });

  it("works in Google Cloud Storage with a service account's key, and names a missing bucket", async () => {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const serviceAccountKey = JSON.stringify({
      type: "service_account",
      client_email: "backups@example.test",
      private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
      token_uri: `${tokenUrl}/google`,
    });
    const inBucket = (name) =>
      new Repository({ repository: `gs:${name}:/`, password, gcs: { projectId: "test", serviceAccountKey } });
    await assert.rejects(inBucket("ledger").ensure(), /its bucket does not exist. Make the bucket/);
    const headers = { "content-type": "application/json" };
    await fetch(`http://${gcs.address}/storage/v1/b`, { method: "POST", headers, body: '{"name":"ledger"}' });
    await assertWorks(inBucket("ledger"));
    assert.ok(tokenRequests.includes("/google"));
    await assert.rejects(inBucket("absent").snapshots("ours"), { reason: "absent" });
  });

  it("asked for nothing but the emulators", () => assert.deepEqual([...new Set(proxy.seen)], [`${HOST}:443`]));
});
