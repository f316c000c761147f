import assert from "node:assert/strict";
import { ConfigEnvelope } from "../../../dist/lib/protocol/messages/channel-config.js";
import { ChannelHeader, Envelope, HeaderType, Payload } from "../../../dist/lib/protocol/messages/common.js";
import { verifyLedger } from "../../../dist/lib/verify/index.js";
import { Code, formOf } from "../../../dist/lib/verify/replay/form.js";
import { releasedConfig } from "../../support/changes/released-channel.mjs";

const envelopeOf = (type, txId, data) => ({
  payload: Payload.encode({ header: { channelHeader: ChannelHeader.encode({ type, txId, channelId: "arma" }) }, data }),
});

describe("replay, by the committer's release", () => {
  it("applies a config block of Arma's under its update's id, or calls it malformed", () => {
    const lastUpdate = envelopeOf(HeaderType.configUpdate, "the update");
    const data = ConfigEnvelope.encode({ config: { channelGroup: releasedConfig().tree }, lastUpdate });
    const entry = Envelope.encode(envelopeOf(HeaderType.config, "", data));
    assert.deepEqual(formOf(entry, false), { txId: "", fault: Code.missingId });
    const { txId, fault, config } = formOf(entry, true);
    assert.deepEqual([txId, fault, config.entry], ["the update", Code.unset, entry]);
  });

  it("refuses a release that is no version", async () => {
    await assert.rejects(verifyLedger({ blocks: ".", committer: "newest" }), /release is "newest"\. Give a version/);
  });
});
