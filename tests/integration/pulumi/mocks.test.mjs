import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { examplePath } from "../../support/project.mjs";

describe("a user's unit test with the shipped mocks", () => {
  it("passes where Node may write no file and start no program", () => {
    const flag = process.allowedNodeEnvironmentFlags.has("--permission") ? "--permission" : "--experimental-permission";
    const args = [flag, "--allow-fs-read=*", "--test-reporter=tap", examplePath("unit-test", "program.test.js")];
    const env = { ...process.env, PATH: "" };
    const printed = execFileSync(process.execPath, args, { env, encoding: "utf8", stdio: "pipe" });
    assert.match(printed, /^# pass 3\n# fail 0$/m);
  });
});
