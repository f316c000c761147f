import { createPrivateKey, type KeyObject, randomBytes, X509Certificate } from "node:crypto";
import { signBytes } from "../pki/ecdsa.js";
import type { Identity } from "../pki/types.js";
import * as wire from "../protocol/messages/common.js";
import { timestampOf } from "../protocol/messages/common.js";
import { sha256 } from "../util/digest.js";

/** An envelope and its id. Sending it again is safe: an id commits at most once. */
export interface SignedTransaction {
  readonly txId: string;
  readonly envelope: Uint8Array;
}

/** Wraps messages in envelopes signed by one identity. */
export class EnvelopeSigner {
  readonly #key: KeyObject;
  readonly #creator: Buffer;
  readonly #tlsCertHash: Buffer;

  constructor(
    private readonly channelId: string,
    { mspId, signing, tls }: Identity,
  ) {
    this.#key = createPrivateKey(signing.key);
    this.#creator = wire.Identity.encode({ mspId, certificate: Buffer.from(signing.cert) });
    this.#tlsCertHash = sha256(new X509Certificate(tls.cert).raw);
  }

  /** `dataFor` gets the id, because endorsements cover it. */
  seal(type: number, dataFor: (txId: string) => Uint8Array, givenId?: string): SignedTransaction {
    const nonce = randomBytes(24);
    const txId = givenId ?? sha256(nonce, this.#creator).toString("hex");
    const channelHeader = wire.ChannelHeader.encode({
      type,
      txId,
      channelId: this.channelId,
      timestamp: timestampOf(Date.now()),
      tlsCertHash: type === wire.HeaderType.deliverSeekInfo ? this.#tlsCertHash : undefined,
    });
    const payload = wire.Payload.encode({
      header: { channelHeader, signatureHeader: wire.SignatureHeader.encode({ creator: this.#creator, nonce }) },
      data: dataFor(txId),
    });
    return { txId, envelope: wire.Envelope.encode({ payload, signature: signBytes(this.#key, payload) }) };
  }
}
