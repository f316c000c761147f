import assert from "node:assert/strict";
import { connect } from "../../../dist/lib/client/index.js";
import { applicationFor } from "../../../dist/lib/export/application.js";
import { freeBasePort, Home } from "../../support/home.mjs";
import { needsNetwork, ordering } from "../../support/requirements.mjs";

describe("organisations that own no party, in a single stack", () => {
  const home = new Home().withoutCheckpoints();
  let args;
  after(() => home.dispose());

  it("run a committer, or only clients", async function () {
    await needsNetwork(this);
    args = {
      runtime: "process",
      ordering,
      basePort: await freeBasePort(),
      committers: 1,
      otherMembers: [{ mspId: "AuditMSP", committer: true }, { mspId: "ShopMSP" }],
      organisations: { ShopMSP: { clients: { till: {} } } },
      namespaces: { orders: { policy: "OR('ShopMSP.client')" } },
    };
    await home.up(home.stack("demo", args));
    const { manifest, credentials } = home.network();
    const till = connect(applicationFor(manifest, credentials, { client: "till" }).connection);
    assert.equal((await till.put("orders", "first", "tea").finally(() => till.close())).status, "COMMITTED");

    const { quorum, committers, nodes } = await home.run("status", "--probe");
    assert.deepEqual([quorum.parties, committers], [4, { all: 2, working: 2 }]);
    assert.equal(nodes.filter(({ partyId }) => partyId === 11).length, 6);
    assert.ok((await home.run("verify", "--state")).ok);
    assert.equal((await home.run("get", "orders", "first", "--party", 11)).value, "tea");
  });

  it("leave and join a live network @long", async function () {
    await needsNetwork(this, "arma");
    const otherMembers = [{ mspId: "ShopMSP" }, { mspId: "CourtMSP", committer: true }];
    await home.up(home.stack("demo", { ...args, otherMembers }));
    assert.equal((await home.run("get", "orders", "first", "--party", 12)).value, "tea");
    assert.ok(!(await home.run("status")).nodes.some(({ partyId }) => partyId === 11));
  });
});
