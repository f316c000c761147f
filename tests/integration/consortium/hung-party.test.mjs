import assert from "node:assert/strict";
import { endTurn, Turns } from "../../../dist/lib/lifecycle/turns.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { assertShared, Consortium, NETWORK } from "../../support/consortium.mjs";
import { FABRICX, freeBasePort } from "../../support/home.mjs";
import { needsNetwork } from "../../support/requirements.mjs";

describe("a consortium with no supervisor @long", function () {
  this.timeout(600_000);
  let shared, one, three, four;

  before(async function () {
    await needsNetwork(this, "arma");
    const runtime = { kind: "process", restartAfterCrash: false };
    shared = new Consortium({ runtime, basePort: await freeBasePort(), committers: 1, namespaces: { token: {} } });
    [one, , three, four] = [1, 2, 3, 4].map((id) => shared.add(`Party${id}MSP`));
    await shared.settle();
  });
  after(() => shared?.dispose());

  it("has up restart its own hung consenter, when that holds a proposal back", async () => {
    shared.args.keyGenerations = { "p3-batcher": 2 };
    await three.up();
    await one.up();

    // A hung consenter passes the first look at the parties, and a frozen one does not. So it is frozen after that
    // look, while `up` waits for another's turn.
    const { connection } = one.home.network();
    const turns = new Turns(connection);
    await turns.take(() => {}).finally(() => turns.close());
    const { output, done } = four.home.spawn([process.execPath, FABRICX, "up", four.stack, "--yes"]);
    assert.ok(await pollUntil(() => output.stderr.includes("Waiting for its turn to end"), 120_000), output.stderr);
    process.kill(four.home.pidOf(NETWORK, "p4-consenter"), "SIGSTOP");
    await endTurn(connection);

    const { code } = await done;
    assert.match(output.stderr, /p4-assembler stays behind the others. Restarting p4-consenter/);
    assert.equal(code, 0, output.stderr);
    assert.deepEqual(await one.run("proposals"), []);
    await three.waitsFor();
    await assertShared(four, [one]);
  });
});
