import assert from "node:assert/strict";
import { readConfigBlock } from "../../../dist/lib/channel/config-block.js";
import { createGenesisBlock } from "../../../dist/lib/channel/genesis.js";
import { nextClosingStep, nextOpeningStep, nextPartyStep } from "../../../dist/lib/channel/steps.js";
import { updateTo } from "../../../dist/lib/channel/update.js";
import { bundleOf } from "../../../dist/lib/pki/certificates.js";
import { createAuthority } from "../../../dist/lib/pki/issue.js";
import { Endpoints } from "../../../dist/lib/protocol/messages/channel-config.js";
import { issueUser, unstartedNetwork } from "../../support/unstarted-network.mjs";

describe("what the channel holds for applications", () => {
  let network, wanted, late;
  const listedIn = ({ organisations }, id) => organisations.find(({ mspId }) => mspId === id).knownCerts;
  const endpointsIn = ({ tree }) =>
    Endpoints.decode(tree.groups.Orderer.groups.Party1MSP.values.Endpoints.value).addresses;

  before(async () => {
    network = await unstartedNetwork();
    wanted = { ...network.spec, partyIds: [1, 2, 3, 4], knownCerts: network.knownCerts };
    late = (await issueUser(network.authorities[0], "late")).signing.cert;
  });

  it("gives them Docker's routers on loopback, and leaves the assemblers' names to the sidecars", async () => {
    assert.deepEqual(endpointsIn(network.genesis), [
      "id=1,broadcast,127.0.0.1:17010",
      "id=1,deliver,demo-p1-assembler:17013",
    ]);
    const elsewhere = await unstartedNetwork({ parties: [{ host: "192.0.2.1" }, {}] });
    assert.equal(endpointsIn(elsewhere.genesis)[0], "id=1,broadcast,demo-p1-router:17010");
  });

  it("is read back as it was written, and is no reason for a step", () => {
    const { genesis, spec } = network;
    assert.equal(updateTo(genesis, genesis.spec), undefined);
    const ofParty = spec.nodes.filter(({ partyId }) => partyId === 1);
    const steps = [
      nextOpeningStep(genesis.spec, wanted),
      nextPartyStep(genesis.spec, ofParty),
      nextClosingStep(genesis.spec, wanted),
    ];
    assert.deepEqual(steps, [undefined, undefined, undefined]);
  });

  it("gains new certificates in one step, and keeps the earlier ones", () => {
    const renewed = { ...wanted, knownCerts: { Party1MSP: [late] } };
    const { next } = nextClosingStep(network.genesis.spec, renewed);
    assert.deepEqual(listedIn(next, "Party1MSP"), [...network.knownCerts.Party1MSP, late]);
    assert.equal(nextClosingStep(next, renewed), undefined);
  });

  it("loses the certificates of a CA in the step in which that CA leaves", async () => {
    const authority = await createAuthority("Party1MSP", 10, "next");
    const [first, ...others] = wanted.organisations;
    const both = { ...first, caCert: bundleOf(first.caCert, authority.signing.cert) };
    const cert = (await issueUser(authority, "client")).signing.cert;
    const rotated = {
      ...wanted,
      knownCerts: { Party1MSP: [cert] },
      organisations: [{ ...first, caCert: authority.signing.cert }, ...others],
    };
    let spec = nextOpeningStep(network.genesis.spec, { ...wanted, organisations: [both, ...others] }).next;
    const counts = [];
    for (let step; (step = nextClosingStep(spec, rotated));) {
      spec = step.next;
      counts.push(listedIn(spec, "Party1MSP").length);
    }
    assert.deepEqual([counts, listedIn(spec, "Party1MSP")], [[3, 1], [cert]]);
  });

  it("is not added to a channel that began without it", async () => {
    const { spec } = readConfigBlock(createGenesisBlock(network.spec));
    assert.equal(nextClosingStep(spec, wanted), undefined);
    const authority = await createAuthority("LateMSP");
    const joining = {
      ...wanted,
      organisations: [
        ...wanted.organisations,
        { mspId: "LateMSP", caCert: authority.signing.cert, tlsCaCert: authority.tls.cert },
      ],
      knownCerts: { LateMSP: [(await issueUser(authority, "client")).signing.cert] },
    };
    assert.deepEqual(listedIn(nextOpeningStep(spec, joining).next, "LateMSP"), []);
    assert.deepEqual(
      listedIn(nextOpeningStep(network.genesis.spec, joining).next, "LateMSP"),
      joining.knownCerts.LateMSP,
    );
  });
});
