import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { accessTo } from "../../../dist/lib/backup/repository/address.js";

describe("the credentials of a repository", () => {
  it("go into restic's environment or a private file, and never into its arguments", () => {
    const keys = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
    const access = (repository, more) => accessTo({ repository, password: "of the repository", ...more }, keys);
    const cases = [
      [access("b2:bucket", { b2: { accountId: "id", accountKey: "SECRET" } }), "B2_ACCOUNT_KEY"],
      [access("azure:box:/", { azure: { accountName: "name", accountKey: "SECRET" } }), "AZURE_ACCOUNT_KEY"],
      [access("azure:box:/", { azure: { accountName: "name", sasToken: "SECRET" } }), "AZURE_ACCOUNT_SAS"],
    ];
    for (const [{ env, args }, variable] of cases) assert.deepEqual([env[variable], args], ["SECRET", []]);
    const rest = access("rest:https://host/path", { rest: { username: "me", password: "a@b$&" } });
    assert.equal(rest.env.RESTIC_REPOSITORY, "rest:https://me:a%40b%24%26@host/path");
    const file = access("gs:bucket:/", { gcs: { projectId: "p", serviceAccountKey: "{}" } }).env
      .GOOGLE_APPLICATION_CREDENTIALS;
    assert.deepEqual([fs.readFileSync(file, "utf8"), fs.statSync(file).mode & 0o777], ["{}\n", 0o600]);
    fs.rmSync(keys, { recursive: true });
  });

  it("come from the caller's environment only where none are typed", () => {
    const before = { ...process.env };
    Object.assign(process.env, {
      AWS_ACCESS_KEY_ID: "ambient",
      AZURE_ACCOUNT_KEY: "ambient",
      AZURE_TENANT_ID: "tenant",
    });
    try {
      const { env } = accessTo({
        repository: "azure:box:/",
        s3: undefined,
        azure: { accountName: "a", clientId: "b" },
      });
      assert.deepEqual(
        [env.AWS_ACCESS_KEY_ID, env.AZURE_ACCOUNT_KEY, env.AZURE_TENANT_ID, env.AZURE_CLIENT_ID],
        ["ambient", undefined, "tenant", "b"],
      );
    } finally {
      for (const name of Object.keys(process.env)) delete process.env[name];
      Object.assign(process.env, before);
    }
  });
});
