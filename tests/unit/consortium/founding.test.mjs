import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork } from "../../../dist/components/index.js";
import { fabricXMocks } from "../../../dist/components/testing.js";
import { consortiumBackupProblems } from "../../../dist/lib/backup/consortium.js";
import { readConfigBlock } from "../../../dist/lib/channel/config-block.js";
import { genesisHashOf } from "../../../dist/lib/channel/genesis.js";
import { found, foundingArguments } from "../../../dist/lib/consortium/founding.js";
import { openMemberFile } from "../../../dist/lib/consortium/member-file.js";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { planStackFile, readStackFile } from "../../../dist/lib/stack-file/stack-file.js";
import { msp, organisation, organisations, planFor, proposalsAt, termsFor } from "../../support/paper-consortium.mjs";

describe("founding a consortium", () => {
  let contents, fifth, block, genesisHash, sources;
  const founded = (content) => ({ ...content, founding: undefined, genesisHash });

  before(async () => {
    const all = (await organisations()).map(({ content }) => content);
    contents = all.slice(0, 4);
    fifth = all[4];
    block = found(termsFor(), contents, {}).block;
    genesisHash = genesisHashOf(block);
    sources = { published: [{ "genesis.block": block.toString("base64") }] };
  });

  it("gives the same block whatever the order of the files, their nodes and the parties", () => {
    const reversed = contents.map((content) => ({ ...content, nodes: content.nodes.toReversed() })).toReversed();
    const parties = [4, 3, 2, 1].map((partyId) => ({ partyId }));
    assert.deepEqual(found(termsFor({ parties }), reversed, {}).block, block);
  });

  it("opens a public file of format 1, and derives from it the bytes that stacks of earlier releases derive", () => {
    const bytes = fs.readFileSync(join(packageFolder, "tests/fixtures/public-file-1.json"));
    const file = openMemberFile({ where: "fixture", bytes }, "ledger", msp(1));
    const { block } = found(termsFor({ parties: 1 }), [file.content], {});
    assert.equal(genesisHashOf(block), "46d0ca7e44278565939e28964455bfbb788a63666c11c4d03b1e91eaa5b99372");
    const { proposals } = proposalsAt(readConfigBlock(block), { parties: 1, batching: { timeoutMs: 80 } }, [file]);
    assert.equal(proposals[0].id, "29db28415f1bf3bb43273633c9a309fd");
  });

  it("waits for those that are missing, and for those whose arguments differ", () => {
    assert.deepEqual(found(termsFor(), contents.slice(0, 2), {}), { waitingFor: [msp(3), msp(4)], notices: [] });
    const dissenter = { ...contents[1], founding: foundingArguments(termsFor({ batching: { timeoutMs: 80 } })) };
    const { waitingFor, notices } = found(termsFor(), contents.with(1, dissenter), {});
    assert.deepEqual(waitingFor, [msp(2)]);
    assert.match(notices[0], /it has batching.timeoutMs as "80", and they have "50"/);
  });

  it("takes no host but that of the arguments, and no CA but the one that they give", () => {
    const parties = [{ host: "127.0.0.9" }, {}, {}, {}];
    assert.match(
      found(termsFor({ parties }), contents, {}).notices[0],
      /party 1 at 127.0.0.1, and the arguments at 127.0.0.9/,
    );
    const organisations = { [msp(2)]: { cas: { default: { cert: fifth.caCert } } } };
    assert.match(
      found(termsFor({ organisations }), contents, {}).notices[0],
      /lacks a CA that organisations.Party2MSP.cas gives/,
    );
  });

  it("still computes it when a founder that runs has published new certificates since", async () => {
    const renewed = founded((await organisation(1)).content);
    assert.deepEqual(found(termsFor(), contents.with(0, renewed), sources).block, block);
  });

  it("lets a later member take it only from more parties than may be faulty", () => {
    const terms = termsFor({ parties: 5 });
    assert.equal(found(terms, [founded(contents[0]), fifth], sources).block, undefined);
    assert.deepEqual(found(terms, [...contents.slice(0, 2).map(founded), fifth], sources).block, block);
    const cut = { published: [{ "genesis.block": block.subarray(0, -500).toString("base64") }] };
    assert.throws(
      () => found(terms, [...contents.map(founded), fifth], cut),
      /genesis.block of consortium.published\[0\] is refused/,
    );
  });

  it("does not follow one founder to a block of its own, and names two that have split", () => {
    const liar = { ...founded(contents[0]), genesisHash: "0".repeat(64) };
    assert.equal(found(termsFor(), contents.with(0, liar), {}).block, undefined);
    assert.throws(
      () => found(termsFor(), [liar, founded(contents[1]), ...contents.slice(2)], {}),
      /founded different networks \(Party1MSP: 0+; Party2MSP/,
    );
  });
});

describe("the plan of a consortium's stack", () => {
  it("has only its own nodes and organisations, at the ports that a single stack gives them", () => {
    const { nodes, organisations, parties } = planFor({}, [msp(3)]);
    const single = planNetwork("ledger", { runtime: "process" }).nodes.filter(({ partyId }) => partyId === 3);
    assert.deepEqual(nodes, single);
    assert.deepEqual([Object.keys(organisations), parties.length], [[msp(3)], 4]);
  });

  it("puts a container's host into the channel, and publishes its consenter", () => {
    const { channelNodes } = planFor({ runtime: "docker", parties: [{ host: "10.0.0.1" }, {}, {}, {}] });
    assert.deepEqual(
      new Set(channelNodes.map(({ host, publishAddress }) => `${host} ${publishAddress}`)),
      new Set(["10.0.0.1 0.0.0.0"]),
    );
  });

  it("is the same vote in both stack files of the example", () => {
    const [bank, fund] = ["bank", "fund"].map((name) =>
      planStackFile(readStackFile(join(packageFolder, `examples/consortium/Pulumi.${name}.yaml`))),
    );
    assert.deepEqual(bank.consortium.terms, fund.consortium.terms);
    assert.deepEqual(
      [bank, fund].map(({ nodes }) => [...new Set(nodes.map(({ partyId }) => partyId))]),
      [
        [1, 2],
        [3, 4],
      ],
    );
  });

  it("refuses a scheduled drill, and a backup of no node", () => {
    const pathsOf = (spec, plan) => consortiumBackupProblems(spec, plan).map(({ path }) => path);
    assert.deepEqual(pathsOf({ drillSchedule: "0 4 * * *" }, planFor()), ["drillSchedule"]);
    assert.deepEqual(pathsOf({}, planFor({ otherMembers: [{ mspId: "ShopMSP" }] }, ["ShopMSP"])), ["repository"]);
  });

  it("is declared under the library's mocks, where it waits for the others", async () => {
    await pulumi.runtime.setMocks(fabricXMocks(), "project", "stack", false);
    const network = new FabricXNetwork("waiting", {
      runtime: "process",
      consortium: { published: [], local: [msp(2)] },
      namespaces: { token: {} },
    });
    const [waitingFor, published] = await new Promise((resolve) =>
      pulumi.all([network.waitingFor, network.published]).apply(resolve),
    );
    assert.deepEqual([waitingFor, Object.keys(published)], [[msp(1), msp(3), msp(4)], ["Party2MSP.member.json"]]);
    assert.deepEqual(Object.keys(network.parties), [msp(2)]);
  });

  it("takes a turn for each argument that restarts an ordering node, and for no other", async () => {
    const revisionWith = async (more) => {
      const mocks = fabricXMocks();
      let revision;
      // Equal keys, so that only the arguments differ.
      const newResource = (args) => {
        if (args.type.endsWith(":SharedSeat")) revision = args.inputs.revision;
        if (!/:(Authority|Identity)$/.test(args.type)) return mocks.newResource(args);
        return (keys[args.name] ??= mocks.newResource(args));
      };
      await pulumi.runtime.setMocks({ ...mocks, newResource }, "project", "stack", false);
      const consortium = { published: [], local: [msp(1)] };
      const network = new FabricXNetwork("turns", { parties: [{ host: "10.0.0.1" }, {}], consortium, ...more });
      await new Promise((done) => network.tlsRoots.apply(done));
      return revision;
    };
    const keys = {};
    const usual = await revisionWith({});
    const restarting = [
      { settings: { router: { logLevel: "debug" } } },
      { resources: { batcher: { cpus: 2 } } },
      { versions: { orderer: "1.0.5" } },
      { runtime: { kind: "docker", logFiles: 2 } },
    ];
    for (const more of restarting) assert.notEqual(await revisionWith(more), usual, JSON.stringify(more));
    assert.equal(
      await revisionWith({ settings: { sidecar: { logLevel: "debug" } }, batching: { timeoutMs: 80 } }),
      usual,
    );
  });

  const refusals = [
    [{ consortium: { local: [msp(1)] } }, /consortium.folder: the organisations have no way/],
    [
      { consortium: { folder: "f", local: ["Party1MPS"] } },
      /consortium.local: the network has no MSP "Party1MPS". Use "Party1MSP"/,
    ],
    [{ consortium: { folder: "f", takeOver: true } }, /consortium.takeOver: a stack that holds every organisation/],
    [{ consortium: { folder: "f", local: [msp(1)], fingerprints: { [msp(2)]: "abc" } } }, /32 hex digits/],
    [{ ordering: "dev" }, /ordering: the development orderer signs with every party's key/],
    [{ runtime: "docker" }, /parties\[0\].host: the network spans several machines/],
    [{ runtime: "kubernetes" }, /parties\[0\].runtime.expose/],
    [{ parties: [{}, { host: "bank.example" }] }, /parties\[0\].host/],
    [{ parties: [{}, { mspId: "PARTY1msp" }] }, /differ only in case/],
    [{ otherMembers: [{ mspId: msp(2) }] }, /otherMembers\[0\].mspId: Party2MSP is a member already/],
    [
      {
        otherMembers: [
          { mspId: "A", committer: true },
          { mspId: "B", committer: true, partyId: 11 },
        ],
      },
      /party id 11 is also used/,
    ],
  ];
  for (const [args, message] of refusals) {
    it(`refuses ${JSON.stringify(args)}`, () => {
      assert.throws(
        () => planNetwork("ledger", { runtime: "process", consortium: { folder: "f", local: [msp(1)] }, ...args }),
        message,
      );
    });
  }
});
