import assert from "node:assert/strict";
import { once } from "node:events";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { CommitterApi } from "../../../dist/lib/ledger/committers.js";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { BlockchainInfo } from "../../../dist/lib/protocol/messages/committer.js";

const asIs = (bytes) => bytes;

// No committer with the merged service has been run, so this shows only that the client tries both names.
describe("the client's names for the sidecar's services", () => {
  let server, api;

  async function serve(blocks, notifications) {
    const authority = await createAuthority("OrgMSP");
    const { tls } = await issueIdentity(authority, { commonName: "sidecar", role: "peer", tlsNames: ["localhost"] });
    server = new grpc.Server();
    const info = (_call, answer) => answer(null, BlockchainInfo.encode({ height: 7 }));
    server.register(`/committerpb.${blocks}/GetBlockchainInfo`, info, asIs, asIs, "unary");
    const notify = (call) => call.write(Buffer.alloc(0));
    server.register(`/committerpb.${notifications}/OpenNotificationStream`, notify, asIs, asIs, "bidi");
    const pair = { cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) };
    const port = await promisify(server.bindAsync.bind(server))(
      "127.0.0.1:0",
      grpc.ServerCredentials.createSsl(null, [pair]),
    );
    const endpoint = {
      node: "p1-sidecar",
      address: `127.0.0.1:${port}`,
      serverName: "localhost",
      tlsRoot: authority.tls.cert,
    };
    api = new CommitterApi({ partyId: 1, sidecar: endpoint, query: endpoint }, tls);
  }
  afterEach(() => {
    api.close();
    server.forceShutdown();
  });

  for (const names of [
    ["BlockQueryService", "Notifier"],
    ["SidecarService", "SidecarService"],
  ]) {
    it(`reach ${names[0]}, also with two calls at once`, async () => {
      await serve(...names);
      assert.deepEqual(await Promise.all([api.height(), api.height()]), [7, 7]);
      assert.deepEqual((await once(api.openNotifications(), "data"))[0].statuses, []);
    });
  }

  it("are learnt from a notification stream too", async () => {
    await serve("SidecarService", "SidecarService");
    assert.equal((await once(api.openNotifications(), "error"))[0].code, grpc.status.UNIMPLEMENTED);
    assert.deepEqual((await once(api.openNotifications(), "data"))[0].statuses, []);
  });

  it("are each tried once", async () => {
    await serve("Other", "Other");
    await assert.rejects(api.height(), /p1-sidecar at .*does not implement/);
  });
});
