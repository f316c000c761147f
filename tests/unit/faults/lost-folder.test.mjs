import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inodeOf, mayAwaitDisk } from "../../../dist/lib/runtimes/process/data-folder.js";
import { ProcessStorage } from "../../../dist/lib/runtimes/process/storage.js";

describe("the folder of a process", () => {
  let folder, data;
  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "fabricx-folder-"));
    data = join(folder, "data");
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("has lost its data when the folder that it last ran on is empty or gone", () => {
    fs.mkdirSync(data);
    const inode = inodeOf(data);
    assert.equal(mayAwaitDisk(data, inode), false);
    fs.rmdirSync(data);
    assert.equal(mayAwaitDisk(data, inode), false);
  });

  it("may await a disk when another folder is in its place, as a mount point is, or an older release started it", () => {
    fs.mkdirSync(data);
    assert.equal(mayAwaitDisk(data, inodeOf(folder)), true);
    assert.equal(mayAwaitDisk(data, undefined), true);
  });

  it("may await a disk when it is a link that leads nowhere", () => {
    fs.symlinkSync(join(folder, "disk/node"), data);
    assert.equal(mayAwaitDisk(data, 2), true);
  });

  it("tells a restore the version of its program, and what runs before it", async () => {
    const command = { program: "committer", args: ["start"], env: {}, stopSignal: "SIGTERM" };
    const newer = { ...command, version: "1.0.5", setUp: ["init-db"] };
    fs.writeFileSync(join(folder, "launch.json"), JSON.stringify({ format: 1, ...newer, path: "/bin/committer" }));
    const storage = new ProcessStorage({ name: "p1-validator" }, folder, {});
    assert.deepEqual(await storage.recipe(), { command: newer, path: "/bin/committer" });
  });
});
