import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { launcherScript } from "../../../dist/lib/os/launcher.js";

describe("the script that a schedule runs, once its Node has been deleted", () => {
  const { execPath } = process;
  const { PATH } = process.env;
  let root, script;
  const run = () => spawnSync("/bin/sh", ["-c", script], { encoding: "utf8", env: {} });
  function placeNode(folder, text) {
    const path = join(root, folder, "node");
    fs.mkdirSync(dirname(path), { recursive: true });
    if (text) fs.writeFileSync(path, text, { mode: 0o755 });
    else fs.symlinkSync(execPath, path);
  }

  beforeEach(() => {
    root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-it's $HOME "));
    process.execPath = join(root, "versions/v20.1.0/bin/node");
    process.env.PATH = `${dirname(process.execPath)}:${join(root, "bin")}`;
    try {
      script = launcherScript(root, "--version");
    } finally {
      process.execPath = execPath;
      process.env.PATH = PATH;
    }
  });
  afterEach(() => fs.rmSync(root, { recursive: true }));

  it("takes the one on its PATH", () => {
    placeNode("bin");
    assert.match(run().stdout, /^\d+\.\d+\.\d+\n$/);
  });

  it("takes another release from beside it, and passes over one that will not do", () => {
    placeNode("versions/v18.0.0/bin", "#!/bin/sh\nexit 1\n");
    placeNode("versions/v22.0.0/bin");
    assert.match(run().stdout, /^\d+\.\d+\.\d+\n$/);
  });

  it("fails and says why when there is none", () => {
    const { status, stderr } = run();
    assert.equal(status, 1);
    assert.match(stderr, /v20\.1\.0\/bin\/node is gone, and no other Node 20 or later was found/);
  });
});
