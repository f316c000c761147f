import assert from "node:assert/strict";
import { refuseOutrunning } from "../../../dist/lib/consortium/holdings.js";
import { keysAt } from "../../../dist/lib/consortium/node-keys.js";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";

describe("the keys of a consortium's ordering node", () => {
  const mspId = "BankMSP";
  let authority, first, second, third;
  const pinning = ({ identity }) => ({
    organisations: [{ mspId }],
    nodes: [{ partyId: 1, role: "router", replica: 1, mspId, tlsCert: identity.tls.cert }],
  });

  before(async () => {
    authority = await createAuthority(mspId);
    const request = { commonName: "router", role: "orderer", tlsNames: ["localhost"] };
    const issue = async () => ({ node: "p1-router", identity: await issueIdentity(authority, request) });
    [first, second, third] = await Promise.all([issue(), issue(), issue()]);
  });

  it("follow the channel, even to an offer that a later renewal has replaced", () => {
    let { keys } = keysAt(pinning(first), undefined, [first]);
    ({ keys } = keysAt(pinning(first), keys, [second]));
    assert.deepEqual(keys, { inForce: [first], offered: [second] });
    ({ keys } = keysAt(pinning(first), keys, [third]));
    ({ keys } = keysAt(pinning(second), keys, [third]));
    assert.deepEqual(keys.inForce, [second]);
    assert.deepEqual(keysAt(pinning(third), keys, [third]).keys, { inForce: [third], offered: [] });
  });

  it("are never given up while the channel needs them", async () => {
    const stackWith = (caCert, takeOver = false) => ({
      own: [mspId],
      members: { [mspId]: { content: { caCert } } },
      takeOver,
    });
    const usual = stackWith(authority.signing.cert);
    const check = (stack, admitted, pinned, planned) => () =>
      refuseOutrunning(pinning(first), stack, admitted, pinned, planned);
    check(usual, [mspId], [first], [second])();
    assert.throws(
      check(usual, [mspId], [first], []),
      /p1-router would be deleted while the channel still has its party/,
    );
    assert.throws(check(usual, [], [first], [second]), /does not trust the CA that issues/);
    assert.throws(
      check(stackWith((await createAuthority(mspId)).signing.cert), [mspId], [first], [second]),
      /still runs under the CA/,
    );
    assert.throws(check(usual, [mspId], [], [second]), /whose key this stack lacks/);
    check(stackWith(authority.signing.cert, true), [], [], [second])();
  });
});
