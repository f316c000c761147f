import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { checkBlock, checkDecision, checkLink } from "../../../dist/lib/backup/continuous/feed/checks.js";
import { signBytes } from "../../../dist/lib/pki/ecdsa.js";
import { decideConfig, signedOutlinesIn } from "../../../dist/lib/protocol/config-decision.js";
import { headerHash } from "../../../dist/lib/protocol/hashes.js";
import { DecisionHeader, readDecision, ViewMetadata } from "../../../dist/lib/protocol/messages/consensus.js";
import { integer, octets, sequence } from "../../../dist/lib/protocol/messages/der.js";
import { AssemblerNotes } from "../../../dist/lib/protocol/messages/orderer.js";
import { outlinesIn } from "../../../dist/lib/protocol/stored-block.js";
import { KnownSignatures } from "../../../dist/lib/verify/chain/block-signatures.js";

describe("a config decision that is made while the nodes are stopped", () => {
  const none = Buffer.alloc(0);
  const consenters = [1, 2, 3, 4].map((partyId) => {
    const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    return { partyId, key: publicKey, certificate: Buffer.of(partyId), sign: (bytes) => signBytes(privateKey, bytes) };
  });
  const config = { consenters, quorum: 3 };
  const stored = (number, entries, notes) => ({
    header: { number, previousHash: Buffer.alloc(32, 1), dataHash: Buffer.alloc(32, 2) },
    entries,
    metadata: [none, none, none, notes, none],
  });
  const shards = [{ shard: 1, term: 5 }];
  const state = { partyCount: 4, shards, pending: [{ shard: 1, primary: 2, number: 7, signer: 2 }] };
  const proposal = sequence([
    octets(none),
    octets(DecisionHeader.encode({ number: 20, state })),
    octets(none),
    integer(2),
  ]);
  const ends = {
    decision: stored(20, [proposal], ViewMetadata.encode({ view: 3, decision: 20, decisionsInView: 6 })),
    block: stored(11, [], AssemblerNotes.encode({ transactionCount: 40 })),
  };
  const decide = (signers) => decideConfig(ends, Buffer.from("config"), 2, signers);

  it("follows both chains, keeps the terms and the leader, and drops what was pending", () => {
    const decision = decide(consenters);
    const [block] = signedOutlinesIn(decision);
    checkLink(decision, headerHash(ends.decision.header).toString("hex"));
    checkLink(block, headerHash(ends.block.header).toString("hex"));
    assert.deepEqual(readDecision(decision.entries[0]), {
      number: 21,
      lastConfig: 21,
      partyCount: 4,
      shards,
      pending: [],
      complaints: [],
      configSequence: 2,
    });
    assert.deepEqual(ViewMetadata.decode(decision.metadata[3]), { view: 3, decision: 21, decisionsInView: 7 });
    assert.deepEqual([block.header.number, AssemblerNotes.decode(block.metadata[3]).transactionCount], [12, 41]);
  });

  it("passes the checks of a continuous backup, if a quorum signs it", async () => {
    const check = async (decision) => {
      await checkDecision(decision, config, new KnownSignatures());
      await checkBlock(signedOutlinesIn(decision)[0], outlinesIn(decision)[0], config, new KnownSignatures());
    };
    await check(decide(consenters.slice(1)));
    await assert.rejects(check(decide(consenters.slice(2))), /not signed by a quorum/);
  });
});
