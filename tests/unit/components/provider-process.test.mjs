import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { within } from "../../../dist/lib/util/wait.js";

const require = createRequire(import.meta.url);
const PULUMI_PROGRAM = require.resolve("@pulumi/pulumi/cmd/dynamic-provider/index.js");
const OUR_PROVIDERS = require.resolve("../../../dist/components/providers/index.js");

/** Pulumi's own provider program, with one of our providers at work in it. */
const PROGRAM = `require(${JSON.stringify(PULUMI_PROGRAM)});
require(${JSON.stringify(OUR_PROVIDERS)}).provider("Secret");
process.stderr.write("loaded\\n");
if (process.env.REPORTS) setInterval(() => process.stderr.write("still at work\\n"), 5);`;

describe("the process of our providers", () => {
  for (const [what, REPORTS] of [
    ["while it is silent", ""],
    ["while it reports its progress", "yes"],
  ]) {
    it(`ends when the engine is killed ${what}`, async () => {
      const engine = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
      await once(engine, "listening");
      const args = ["-e", PROGRAM, "provider", `127.0.0.1:${engine.address().port}`];
      const child = spawn(process.execPath, args, { env: { ...process.env, REPORTS } });
      const ended = once(child, "exit");
      try {
        await Promise.all([once(child.stdout, "data"), once(child.stderr, "data")]);
        child.stdout.destroy();
        child.stderr.destroy();
        engine.close();
        assert.deepEqual(await within(15_000, ended), [1, null]);
      } finally {
        child.kill("SIGKILL");
      }
    });
  }
});
