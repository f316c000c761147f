import { randomBytes } from "node:crypto";
import { decodeHeader } from "../../dist/lib/ledger/blocks.js";
import { toWire } from "../../dist/lib/ledger/changes.js";
import { Tx } from "../../dist/lib/protocol/messages/committer.js";
import * as wire from "../../dist/lib/protocol/messages/common.js";

export const Code = { committed: 1, badSignature: 2, conflict: 3, duplicate: 100 };

/** Blocks in memory, in the form in which the index and the explorer read a sidecar's. */
export class PaperLedger {
  raw = [];
  /** The numbers of the blocks that were read. */
  asked = [];

  /** From blocks as block files hold them. */
  static of(stored) {
    const ledger = new PaperLedger();
    ledger.raw = stored.map(({ header, entries, metadata }) => ({
      header,
      data: { entries },
      metadata: { entries: metadata },
    }));
    return ledger;
  }

  /** Each transaction is `{ status, txId, time, policyVersion, ...changes }`, and is not signed. */
  add(...transactions) {
    const entries = transactions.map(({ txId = randomBytes(32).toString("hex"), time = Date.now(), ...rest }) => {
      const { namespace = "token", policyVersion = 0, reads, writes } = rest;
      const channelHeader = wire.ChannelHeader.encode({
        type: wire.HeaderType.message,
        txId,
        timestamp: wire.timestampOf(time),
      });
      const data = Tx.encode({ namespaces: [toWire({ namespace, reads, writes }, policyVersion)] });
      return wire.Envelope.encode({ payload: wire.Payload.encode({ header: { channelHeader }, data }) });
    });
    const last = this.raw.at(-1);
    const previousHash = Buffer.from(last ? decodeHeader(last).hash : "", "hex");
    const statuses = Buffer.from(transactions.map(({ status = Code.committed }) => status));
    this.raw.push({
      header: { number: this.raw.length, previousHash, dataHash: randomBytes(32) },
      data: { entries },
      metadata: { entries: [Buffer.alloc(0), Buffer.alloc(0), statuses] },
    });
    return this;
  }

  async tip() {
    return { height: this.raw.length, hash: this.raw.length > 0 ? decodeHeader(this.raw.at(-1)).hash : "" };
  }

  async block(number) {
    this.asked.push(number);
    return this.raw[number];
  }

  async *blocks(first, last) {
    for (let number = first; number <= last; number++) yield await this.block(number);
  }
}
