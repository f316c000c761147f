import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { S3_ENV, startS3 } from "../support/backup.mjs";
import { freeBasePort, Home } from "../support/home.mjs";
import { NO_CHANGES } from "../support/inspect.mjs";
import { needsNetwork } from "../support/requirements.mjs";

/** Answers the two calls of Vault's transit API that Pulumi's `hashivault` secrets provider makes. */
async function startTransitMock() {
  const sealed = new Map();
  const server = createServer(async (request, response) => {
    const { plaintext, ciphertext = `vault:v1:${randomUUID()}` } = await json(request);
    if (plaintext) sealed.set(ciphertext, plaintext);
    response.end(JSON.stringify({ data: { ciphertext, plaintext: sealed.get(ciphertext) } }));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { server, sealed };
}

describe("another back end and secrets provider", () => {
  let home, s3, vault;
  before(async function () {
    await needsNetwork(this, "dev");
    [home, s3, vault] = [new Home(), await startS3(this), await startTransitMock()];
  });
  after(() => {
    s3?.stop();
    vault?.server.close();
    return home?.dispose();
  });

  it("keeps the state in S3, under a key that Vault seals, and makes up no passphrase", async () => {
    const bucket = s3.address("state").replace("s3:", "");
    await fetch(bucket, { method: "PUT" });
    Object.assign(home.env, S3_ENV, {
      PULUMI_BACKEND_URL: `s3://state?endpoint=${new URL(bucket).origin}&s3ForcePathStyle=true&region=us-east-1`,
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_REQUEST_CHECKSUM_CALCULATION: "when_required",
      VAULT_SERVER_URL: `http://127.0.0.1:${vault.server.address().port}`,
      VAULT_SERVER_TOKEN: "only for this test",
    });
    const stack = home.stack("demo", { ordering: "dev", parties: 1, basePort: await freeBasePort() });
    fs.appendFileSync(stack, "secretsprovider: hashivault://state\n");
    await home.up(stack);
    const state = await (await fetch(`${bucket}/.pulumi/stacks/fabric-x/demo.json`)).text();
    assert.ok(
      state.includes("hashivault://state") && state.includes("demo-p1-sidecar") && !state.includes("PRIVATE KEY"),
    );
    assert.ok(vault.sealed.size > 0);
    assert.deepEqual(
      ["state", "passphrase"].filter((name) => fs.existsSync(join(home.path, name))),
      [],
    );

    // Another machine has no work folder.
    fs.rmSync(join(home.path, "stacks"), { recursive: true });
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    await home.run("destroy", stack, "--yes");
  });
});
