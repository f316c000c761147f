import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { destinationsOf } from "../../../dist/lib/backup/job.js";
import { runPasswordCommand } from "../../../dist/lib/backup/repository/password-sources.js";
import { chooseJob } from "../../../dist/lib/backup/selection.js";

describe("restic's ways to name a repository and its password", () => {
  const isRestics = (name) => name.startsWith("RESTIC_");
  const saved = Object.entries(process.env).filter(([name]) => isRestics(name));
  let root;
  function setVariables(variables) {
    for (const name of Object.keys(process.env).filter(isRestics)) delete process.env[name];
    Object.assign(process.env, variables);
  }
  function fileWith(text) {
    const path = join(fs.mkdtempSync(join(root, "file ")), "text");
    fs.writeFileSync(path, text);
    return path;
  }
  function passwordWith(variables, job = {}) {
    setVariables(variables);
    return destinationsOf({ spec: { repository: "/backups" }, ...job })[0].password;
  }

  before(() => (root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  afterEach(() => setVariables(Object.fromEntries(saved)));
  after(() => fs.rmSync(root, { recursive: true }));

  it("takes the command, then the file, then the variable", () => {
    const file = fileWith("from the file\n");
    assert.equal(passwordWith({ RESTIC_PASSWORD: "plain", RESTIC_PASSWORD_COMMAND: `cat "${file}"` }), "from the file");
    assert.equal(passwordWith({ RESTIC_PASSWORD: "plain", RESTIC_PASSWORD_FILE: file }), "from the file");
    assert.throws(() => passwordWith({ RESTIC_PASSWORD_COMMAND: "echo a", RESTIC_PASSWORD_FILE: file }), /both set/);
  });

  it("still opens a repository that was given a generated password in spite of the command", () => {
    assert.equal(
      passwordWith({ RESTIC_PASSWORD_COMMAND: "echo other" }, { defaultPassword: "generated" }),
      "generated",
    );
  });

  it("runs the command without a shell, and once", () => {
    assert.equal(runPasswordCommand(`echo $HOME "a  b" 'c;"d'|e`, "It"), '$HOME a  b c;"d |e');
    const counted = `sh -c 'echo run >>"$0"; cat "$0"' "${fileWith("")}"`;
    assert.deepEqual([runPasswordCommand(counted, "It"), runPasswordCommand(counted, "It")], ["run", "run"]);
  });

  for (const [command, message] of [
    ["false", /RESTIC_PASSWORD_COMMAND failed \(exit code 1\)/],
    ["true", /it printed nothing/],
    ["no-such-program-anywhere", /ENOENT/],
    ["echo 'open", /quote that is not closed/],
    [" ", /names no program/],
  ]) {
    it(`refuses the command "${command}" by name`, () =>
      assert.throws(() => passwordWith({ RESTIC_PASSWORD_COMMAND: command }), message));
  }

  it("reads the address from a file, and makes a relative one absolute", () => {
    const file = fileWith("rest:https://example.com/ledger\n");
    const addressOf = (choice) => chooseJob(choice, root).spec.repository;
    assert.equal(addressOf({ repositoryFile: file }), "rest:https://example.com/ledger");
    assert.equal(addressOf({ repository: "local:backups" }), join(process.cwd(), "backups"));
    setVariables({ RESTIC_REPOSITORY_FILE: file });
    assert.equal(addressOf({}), "rest:https://example.com/ledger");
    setVariables({ RESTIC_REPOSITORY_FILE: file, RESTIC_REPOSITORY: "/other" });
    assert.throws(() => addressOf({}), /both set/);
    assert.throws(() => addressOf({ repositoryFile: join(root, "absent") }), /repository file .* cannot be used/);
  });
});
