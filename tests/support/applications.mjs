import assert from "node:assert/strict";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { packageFolder, toolsFolder } from "../../dist/lib/os/folders.js";
import { inScratchFolder, run } from "../../dist/lib/os/programs/steps.js";
import { digestOf } from "../../dist/lib/util/digest.js";
import { needs } from "./requirements.mjs";

const EXAMPLE = join(packageFolder, "examples/fsc");

/** The network of the example's stack file. */
export function exampleNetwork() {
  return parse(fs.readFileSync(join(EXAMPLE, "Pulumi.limits.yaml"), "utf8")).config["fabric-x:network"];
}

/** Builds the Fabric Smart Client example once for each version of its source, and gives its path. */
export async function needsExampleApplication(context) {
  await needs(context, "go");
  context.timeout(45 * 60_000);
  const sources = fs.readdirSync(EXAMPLE).filter((name) => /\.(go|mod|sum)$/.test(name));
  const digest = digestOf(sources.map((name) => fs.readFileSync(join(EXAMPLE, name), "utf8"))).slice(0, 12);
  const program = join(toolsFolder(), `fsc-example-${digest}`, "credit-limits");
  if (fs.existsSync(program)) return program;
  const say = (line) => console.log(`      ${line}`);
  await inScratchFolder(
    "Building the Fabric Smart Client example, which takes up to 3 minutes",
    say,
    async (scratch) => {
      const flags = ["-trimpath", "-buildvcs=false", "-mod=readonly", "-gcflags=all=-l -dwarf=false", "-ldflags=-s -w"];
      const env = { CGO_ENABLED: "0", GOWORK: "off", GOGC: "400" };
      await run("build the example", ["go", "build", ...flags, "-o", join(scratch, "program"), "."], EXAMPLE, env);
      fs.mkdirSync(dirname(program), { recursive: true });
      fs.renameSync(join(scratch, "program"), program);
    },
  );
  return program;
}

/** The id of the transaction that the example says it committed. */
export function committedIdIn(output) {
  const [, txId] = /^Committed (\w+)$/m.exec(output) ?? [];
  assert.ok(txId, output.slice(-4000));
  return txId;
}

const LIST_STATUSES = `
  const [library, namespace, from] = process.argv.slice(1);
  const ledger = require(library).connect();
  (async () => {
    for (let number = Number(from), height = await ledger.height(); number < height; number++)
      for (const { status, namespaces } of (await ledger.block(number)).transactions)
        if (namespaces.some((each) => each.namespace === namespace)) console.log(status);
    ledger.close();
  })();`;

/** The statuses of all transactions on a namespace, from a block on. They are read where the home's commands run. */
async function statusesIn(home, namespace, from) {
  const argv = [process.execPath, "-e", LIST_STATUSES, join(packageFolder, "dist/lib/client"), namespace, String(from)];
  const { code, stdout, stderr } = await home.spawn(argv).done;
  assert.equal(code, 0, stderr);
  return stdout.split("\n").filter(Boolean);
}

/** The exported `loadgen.yaml` ends at 200 transactions in the ledger, of which a few were there before. */
export async function assertLoadCommitted(home, from, output) {
  const statuses = await statusesIn(home, "0", from);
  // Arma may order a second copy of a transaction that several routers took.
  const firsts = statuses.filter((status) => status !== "REJECTED_DUPLICATE_TX_ID");
  assert.ok(firsts.length >= 150, `${firsts.length} transactions\n${output.slice(-4000)}`);
  assert.deepEqual([...new Set(firsts)], ["COMMITTED"]);
}
