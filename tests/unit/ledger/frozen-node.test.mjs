import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { NodeConnection } from "../../../dist/lib/ledger/node-connection.js";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { within } from "../../../dist/lib/util/wait.js";

describe("a connection to a frozen node", () => {
  it("is gone once it is closed, so that the program can end", async () => {
    const authority = await createAuthority("test");
    const { tls } = await issueIdentity(authority, { commonName: "client", role: "client", tlsNames: ["localhost"] });
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const address = `127.0.0.1:${server.address().port}`;
    const link = new NodeConnection(
      { node: "frozen", address, serverName: "localhost", tlsRoot: authority.tls.cert },
      tls,
    );
    const asking = link.isReachable(60_000);
    const [socket] = await once(server, "connection");
    await once(socket, "data");
    const closed = new Promise((resolve) => socket.on("error", () => {}).on("close", resolve));
    link.close();
    await closed;
    assert.equal(await within(30_000, asking), false);
    server.close();
  });
});
