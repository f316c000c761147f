import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:http2";
import { promisify } from "node:util";
import { sleep } from "../../../dist/lib/util/wait.js";
import { freeBasePort, Home } from "../../support/home.mjs";
import { needsNetwork, ordering } from "../../support/requirements.mjs";

/** The quickest that a Go client pings. gRPC sends a client away at its third ping that came too soon. */
const PING_MS = 10_000;
const IDLE_SECONDS = Number(process.env.FABRICX_IDLE_SECONDS ?? 50);

/** Pings with no call open. Gives the reason with which the node hung up, if it did. */
async function idleAt({ address, serverName, tlsRoot }, { tls }) {
  const session = connect(`https://${address}`, { ...tls, ca: tlsRoot, servername: serverName });
  let reason;
  session.on("goaway", (_code, _stream, data) => (reason = String(data)));
  session.on("error", (error) => (reason ??= error.message)).on("close", () => (reason ??= "closed"));
  await once(session, "connect");
  for (let idleMs = 0; idleMs < IDLE_SECONDS * 1000 && !reason; idleMs += PING_MS) {
    await promisify(session.ping.bind(session))().catch(() => {});
    await sleep(PING_MS);
  }
  const outcome = reason;
  session.destroy();
  return outcome;
}

describe(`a client that only pings for ${IDLE_SECONDS} s @long`, function () {
  this.timeout(300_000 + IDLE_SECONDS * 1000);
  let home;
  before(async function () {
    await needsNetwork(this);
    home = new Home().withoutCheckpoints();
  });
  after(() => home?.dispose());

  it("is kept by every node that serves clients, and sent away by one that does not allow it", async () => {
    const network = { runtime: "process", ordering, parties: 1, basePort: await freeBasePort() };
    await home.up(home.stack("demo", network));
    const { routers, assemblers, committers, identity } = home.network().connection;
    const { sidecar, query } = committers[0];
    const served = [sidecar, query, ...(ordering === "arma" ? [routers[0], assemblers[0]] : [])];
    // The coordinator serves no client, and so has gRPC's own policy.
    const { port } = home.network().nodes.find(({ role }) => role === "coordinator");
    const strict = { ...sidecar, address: `127.0.0.1:${port}`, serverName: "localhost" };
    assert.deepEqual(await Promise.all([...served, strict].map((endpoint) => idleAt(endpoint, identity))), [
      ...served.map(() => undefined),
      "too_many_pings",
    ]);
  });
});
