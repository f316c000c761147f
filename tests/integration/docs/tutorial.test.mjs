import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { freeBasePort, Home, stopProcessesOf } from "../../support/home.mjs";
import { processesIn } from "../../support/inspect.mjs";
import { examplesIn } from "../../support/pages.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

const blocksOf = (language) =>
  examplesIn(language)
    .filter(({ where }) => where.startsWith("docs/tutorial.md"))
    .map(({ code }) => code);

describe("the tutorial", () => {
  let home, clone;
  after(async () => {
    if (clone) await stopProcessesOf(join(clone, "tutorial/home"));
    await home?.dispose();
  });

  it("runs from its first command to its last, and prints what it says", async function () {
    await needsNetwork(this, "dev");
    await needs(this, "restic");
    home = new Home();
    // In place of its first block, which installs and compiles.
    clone = join(home.root, "clone");
    fs.mkdirSync(clone);
    const manifest = JSON.parse(fs.readFileSync(join(packageFolder, "package.json"), "utf8"));
    fs.writeFileSync(join(clone, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
    for (const folder of ["bin", "dist"]) fs.symlinkSync(join(packageFolder, folder), join(clone, folder));
    home.env.npm_config_cache = join(home.root, "npm");

    const [install, ...steps] = blocksOf("sh");
    assert.match(install, /^npm ci /);
    const script = steps.join("").replace("band: 7", `basePort: ${await freeBasePort()}`);
    const { code, stdout, stderr } = await home.spawn(["bash", "-ec", script], { cwd: clone }).done;
    assert.equal(code, 0, stdout + stderr);
    let rest = stdout;
    for (const line of blocksOf("text").join("").trim().split("\n")) {
      assert.ok(rest.includes(line), `${line}\nis not in:\n${rest}`);
      rest = rest.slice(rest.indexOf(line) + line.length);
    }
    assert.deepEqual([fs.existsSync(join(clone, "tutorial")), processesIn(clone)], [false, []]);
  });
});
