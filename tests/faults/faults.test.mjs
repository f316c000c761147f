import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { canMakeMachines } from "../support/machine.mjs";
import { needs, needsNetwork, ordering } from "../support/requirements.mjs";

const FEW = ["kill a node", "kill a sidecar under a backlog", "kill backup", "two ups at once"];

describe(`a seeded fault run (${ordering})`, () => {
  it("loses and doubles nothing, ends level and passes the audit", async function () {
    await needsNetwork(this);
    await needs(this, "restic");
    this.timeout(900_000);
    const onArma = ["kill a party", "kill everything", ...(canMakeMachines() ? ["fill the shared disk"] : [])];
    const kinds = ordering === "arma" ? [...FEW, ...onArma] : FEW;
    const args = ["--count", String(kinds.length), ...kinds.flatMap((kind) => ["--kind", kind])];
    const script = fileURLToPath(new URL("run.mjs", import.meta.url));
    const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], { encoding: "utf8" });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, new RegExp(`^${kinds.length} faults on ${ordering}: [1-9]\\d* writes`, "m"));
  });
});
