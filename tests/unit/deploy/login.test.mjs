import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { currentStateFolder } from "../../../dist/lib/backup/state-file.js";
import { Home } from "../../support/home.mjs";

describe("the back end of a login whose credentials are encrypted", () => {
  const home = new Home();
  const env = { PULUMI_HOME: home.root, PATH: home.root };
  const cliThatRuns = (script) =>
    fs.writeFileSync(join(home.root, "pulumi"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  before(() => fs.writeFileSync(join(home.root, "credentials.json"), '{ "$pulumiSecureStore": 1 }'));
  after(() => home.dispose());

  it("is asked of the CLI", () => {
    cliThatRuns(`[ "$1 $2" = "whoami --json" ] && echo '{ "url": "file:///var/state" }'`);
    assert.equal(currentStateFolder(env, home.root), "/var/state");
  });

  it("is an error, and no silent gap in the backups, when the CLI cannot tell", () => {
    cliThatRuns("exit 255");
    assert.throws(() => currentStateFolder(env, home.root), /credentials.json is encrypted.*Set PULUMI_BACKEND_URL/);
    assert.equal(currentStateFolder({ ...env, PULUMI_BACKEND_URL: "file:///given" }, home.root), "/given");
  });
});
