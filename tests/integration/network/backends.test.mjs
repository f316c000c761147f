import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { S3_ENV, startS3 } from "../../support/backup.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { needsNetwork } from "../../support/requirements.mjs";
import { startVault } from "../../support/vault.mjs";

describe("another back end and secrets provider", () => {
  let home, s3, vault;
  before(async function () {
    await needsNetwork(this, "dev");
    home = new Home();
    s3 = await startS3(this);
    vault = await startVault(this, home.root);
    await vault.call("sys/mounts/transit", { type: "transit" });
    await vault.call("transit/keys/state", {});
  });
  after(() => {
    s3?.stop();
    vault?.stop();
    return home?.dispose();
  });

  it("keeps the state in S3, under a key that Vault seals, and makes up no passphrase", async () => {
    const bucket = s3.address("state").replace("s3:", "");
    Object.assign(home.env, S3_ENV, await s3.backend("state"), {
      VAULT_SERVER_URL: vault.address,
      VAULT_SERVER_TOKEN: await vault.tokenFor("transit/encrypt/state", "transit/decrypt/state"),
    });
    const stack = home.stack("demo", { ordering: "dev", parties: 1, basePort: await freeBasePort() });
    fs.appendFileSync(stack, "secretsprovider: hashivault://state\n");
    await home.up(stack);
    const state = await (await fetch(`${bucket}/.pulumi/stacks/fabric-x/demo.json`)).text();
    assert.ok(
      state.includes("hashivault://state") && state.includes("demo-p1-sidecar") && !state.includes("PRIVATE KEY"),
    );
    const { encryptedkey } = JSON.parse(state).checkpoint.latest.secrets_providers.state;
    assert.ok((await vault.call("transit/decrypt/state", { ciphertext: atob(encryptedkey) })).data.plaintext);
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
