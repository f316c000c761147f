import assert from "node:assert/strict";
import { createPrivateKey, sign } from "node:crypto";
import { adminsOf, refuseFalseAdmin, serveSigningFunction } from "../../../dist/lib/consortium/admins.js";
import { describeProposal, readProposal } from "../../../dist/lib/consortium/listing.js";
import { Ballot } from "../../../dist/lib/consortium/proposals/ballot.js";
import { ChannelProposal } from "../../../dist/lib/consortium/proposals/channel.js";
import { standingOf } from "../../../dist/lib/consortium/proposals/config-update.js";
import { namespaceElectorate, NamespaceProposal } from "../../../dist/lib/consortium/proposals/namespace.js";
import { outageOf } from "../../../dist/lib/consortium/steps.js";
import { keepsQuorum } from "../../../dist/lib/lifecycle/spare-party.js";
import { ConfigUpdate } from "../../../dist/lib/protocol/messages/channel-config.js";
import { ImplicitMetaPolicy, MetaRule } from "../../../dist/lib/protocol/messages/policies.js";
import { encodePolicy } from "../../../dist/lib/protocol/policy.js";
import {
  configAfter,
  foundedConfig,
  msp,
  organisation,
  organisations,
  proposalsAt,
} from "../../support/paper-consortium.mjs";

describe("a consortium's proposals", () => {
  let all, files, config, slower;
  const ballotOn = (proposal, shared, admins = [], electorate = proposal.electorateIn(config.tree)) =>
    new Ballot(proposal, electorate, "", { published: [shared] }, admins);
  const signedBy = async (proposal, ...admins) =>
    Object.fromEntries(
      await Promise.all(
        admins.map(async (admin, index) => [
          `${proposal.id}.${index}.sig`,
          (await proposal.signAs(admin)).toString("base64"),
        ]),
      ),
    );

  before(async () => {
    all = await organisations();
    files = all.map(({ fileWith }) => fileWith());
    config = await foundedConfig();
    [slower] = proposalsAt(config, { batching: { timeoutMs: 80 } }, files).proposals;
  });

  it("are none while the channel is as the arguments and the files have it", () => {
    assert.deepEqual(proposalsAt(config, {}, files, { own: [msp(1)] }), {
      steps: [],
      proposals: [],
      waitingFor: [],
      notices: [],
    });
  });

  it("admit an organisation with its party, offer every other change beside that, and lead to the wanted channel", () => {
    const args = { parties: [2, 3, 4, 5].map((partyId) => ({ partyId })), batching: { timeoutMs: 80 } };
    const first = proposalsAt(config, args, files);
    assert.deepEqual(
      first.steps.map(({ what }) => what),
      ["admit Party5MSP and add party 5", "remove party 1", "change batching and consensus"],
    );
    assert.deepEqual(proposalsAt(config, args, files.toReversed()).proposals, first.proposals);
    assert.deepEqual(outageOf(config.spec, first.steps[0]), { partyIds: [1, 2, 3, 4, 5], out: [5] });

    let now = configAfter(config, first.proposals[0]);
    assert.deepEqual(
      first.proposals.map(({ update }) => standingOf(update, now.tree)),
      ["stale", "stale", "stale"],
    );
    const [removal] = proposalsAt(now, args, files).proposals;
    assert.equal(standingOf(removal.update, config.tree), "ahead");
    assert.ok(describeProposal(removal, now).includes("removes party 1"));
    now = configAfter(now, removal);
    now = configAfter(now, proposalsAt(now, args, files).proposals[0]);
    assert.deepEqual(proposalsAt(now, args, files).steps, []);
    assert.match(proposalsAt(now, { parties: 5 }, files).notices[0], /Party 1 was removed/);
  });

  it("follow a member's file only as far as the arguments ask", async () => {
    const [{ content, fileWith }] = all;
    const withFirst = (file, args = {}, more = {}) => proposalsAt(config, args, files.with(0, file), more);
    const moved = fileWith({ nodes: content.nodes.map((node) => ({ ...node, host: "evil.example" })) });
    assert.deepEqual(withFirst(moved).steps, []);
    assert.match(withFirst(moved).notices[0], /it moves party 1/);
    const greedy = fileWith({ nodes: [...content.nodes, ...content.nodes.map((node) => ({ ...node, partyId: 5 }))] });
    assert.deepEqual(withFirst(greedy).steps, []);

    const secondCa = fileWith({
      caNames: ["default", "next"],
      caCert: content.caCert + (await organisation(1)).content.caCert,
    });
    assert.deepEqual(withFirst(secondCa).steps, []);
    const { proposals } = withFirst(secondCa, { organisations: { [msp(1)]: { cas: { default: {}, next: {} } } } });
    // A majority cannot change an organisation's CAs without it.
    assert.deepEqual(
      ballotOn(
        proposals[0],
        {},
        all.slice(1, 4).map(({ admin }) => admin),
      ).summary.missing,
      [msp(1)],
    );
  });

  it("need only an organisation's own admin to list its clients", () => {
    const listing = all[0].fileWith({ knownCerts: [all[0].client.cert] });
    assert.deepEqual(proposalsAt(config, {}, files.with(0, listing)).steps, []);
    const [proposal] = proposalsAt(config, {}, files.with(0, listing), { own: [msp(1)] }).proposals;
    assert.ok(ballotOn(proposal, {}, [all[0].admin]).isComplete);
  });

  it("count each organisation's admin once, and name every file that does not count", async () => {
    const [other] = proposalsAt(config, { batching: { timeoutMs: 90 } }, files).proposals;
    const shared = {
      ...(await signedBy(slower, all[0].admin, all[0].admin, all[1].client, all[4].admin, {
        ...all[4].admin,
        mspId: msp(3),
      })),
      [`${slower.id}.replayed.sig`]: (await other.signAs(all[3].admin)).toString("base64"),
      [`${slower.id}.cut.sig`]: (await slower.signAs(all[3].admin)).subarray(0, -30).toString("base64"),
    };
    const { summary, notices } = ballotOn(slower, shared);
    assert.deepEqual([summary.signedBy, summary.missing], [[msp(1)], [msp(2), msp(3), msp(4)]]);
    assert.deepEqual(
      notices.map((text) => text.split(".")[1]),
      ["2", "3", "4", "cut", "replayed"],
    );
    assert.ok(!ballotOn(slower, shared, [all[1].admin]).isComplete);
    assert.ok(ballotOn(slower, shared, [all[1].admin, all[2].admin]).isComplete);
  });

  it("take a signing function's answer in either form, ask it once, and refuse another key's", async () => {
    const { cert, key } = all[0].identities.admin.signing;
    const adminsWith = (signing) => adminsOf([], [{ mspId: msp(1), cert, signer: serveSigningFunction(signing) }]);
    for (const dsaEncoding of ["der", "ieee-p1363"]) {
      let calls = 0;
      const admins = adminsWith(
        (bytes) => ++calls && sign("sha256", bytes, { key: createPrivateKey(key), dsaEncoding }),
      );
      // Half of all signatures come in the form that Fabric refuses.
      for (let round = 0; round < 6; round++) {
        const { files: signed } = await ballotOn(slower, {}, admins).sign();
        assert.deepEqual(ballotOn(slower, signed).summary.signedBy, [msp(1)]);
        assert.deepEqual((await ballotOn(slower, {}, admins).sign(signed)).files, signed);
      }
      assert.equal(calls, 6);
    }
    await assert.rejects(
      ballotOn(slower, {}, adminsWith(all[1].admin.sign)).sign(),
      /admin.sign gave no signature by the key of its cert/,
    );
  });

  it("refuse as an admin elsewhere a client, and another organisation's admin", () => {
    const [{ mspId, content, admin, client }, other] = all;
    refuseFalseAdmin(admin, content);
    for (const { cert } of [client, other.admin])
      assert.throws(() => refuseFalseAdmin({ mspId, cert }, content), /admin.cert is no admin of Party1MSP/);
  });

  it("show a policy that is slipped in beside an ordinary change", () => {
    assert.deepEqual(describeProposal(slower, config), ["changes batching.timeoutMs from 50 to 80"]);
    for (const name of ["Admins", "SnapshotEndorsement"]) {
      const update = ConfigUpdate.decode(slower.bytes);
      const anyone = {
        type: config.tree.policies.Admins.policy.type,
        value: ImplicitMetaPolicy.encode({ subPolicy: "Writers", rule: MetaRule.any }),
      };
      update.readSet.groups.Application = {};
      update.writeSet.groups.Application = {
        policies: { [name]: { version: 1, modPolicy: "Admins", policy: anyone } },
      };
      const sly = new ChannelProposal(ConfigUpdate.encode(update));
      assert.match(describeProposal(sly, config)[0], /^WARNING: .*\/Channel\/Application\/policies/);
      assert.match(describeProposal(sly).at(-1), new RegExp(`/Channel/Application/policies/${name}`));
    }
  });

  it("are read back from a namespace's file, which may hold nothing more", async () => {
    const policy = encodePolicy({ kind: "msp", rule: "OR('Party1MSP.member')" });
    const proposal = new NamespaceProposal({ txId: "id", name: "bonds", policy, version: 0, configVersion: 0 });
    const read = (bytes) => readProposal({ where: "file", bytes });
    assert.equal(read(proposal.bytes).id, proposal.id);
    assert.deepEqual(describeProposal(proposal), ["changes the policy of namespace bonds to OR('Party1MSP.member')"]);
    assert.throws(
      () => read(Buffer.from(proposal.bytes.toString().replace('"read_writes"', '"blind_writes": [], $&'))),
      /file is refused/,
    );
    assert.throws(() => read(slower.bytes.subarray(0, -10)), /file is refused/);
    const shared = await signedBy(proposal, all[0].admin, all[1].admin);
    assert.deepEqual(ballotOn(proposal, shared, [], namespaceElectorate(config.tree)).summary.missing, [
      msp(3),
      msp(4),
    ]);
  });

  it("go ahead only when the quorum stays, or no wait could save it", () => {
    const cases = [
      [[1, 2, 3, 4], [1], [], true],
      [[1, 2, 3, 4], [1], [1], true],
      [[1, 2, 3, 4], [1], [2], false],
      [[1, 2, 3, 4, 5], [5], [], true],
      [[1, 2, 3, 4, 5], [5], [2], false],
      [[2, 3, 4], [], [1], true],
      [[1, 2], [1], [], true],
      [[1, 2, 3, 4, 5, 6, 7], [1], [2], true],
    ];
    for (const [partyIds, out, lagging, expected] of cases)
      assert.equal(keepsQuorum({ partyIds, out }, lagging), expected, JSON.stringify([partyIds, out, lagging]));
  });
});
