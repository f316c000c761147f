import { randomBytes } from "node:crypto";
import { type ConfigGroup, ConfigUpdate, ConfigUpdateEnvelope } from "../../protocol/messages/channel-config.js";
import { Identity, SignatureHeader } from "../../protocol/messages/common.js";
import { expected } from "../../util/errors.js";
import { mspsIn, ruleIn } from "../../verify/policies/channel-config.js";
import { changesIn, type Update } from "./config-update.js";
import {
  type Admin,
  type Electorate,
  idOf,
  MAX_SIGNATURES_IN_FILE,
  type Proposal,
  type Signature,
} from "./proposal.js";

export const CHANNEL_SUFFIX = ".channel.pb";

/** A `common.ConfigUpdate`. Its signature files are `common.ConfigUpdateEnvelope`s, as upstream's `fxadmin` writes them. */
export class ChannelProposal implements Proposal {
  readonly id: string;
  readonly fileName: string;
  readonly channelId: string;
  readonly update: Update;

  /** Throws when the bytes are no config update. */
  constructor(readonly bytes: Buffer) {
    const { channelId, readSet, writeSet } = ConfigUpdate.decode(bytes);
    this.update = { readSet: expected(readSet, "its read set"), writeSet: expected(writeSet, "its write set") };
    this.channelId = channelId;
    this.id = idOf(bytes);
    this.fileName = this.id + CHANNEL_SUFFIX;
  }

  async signAs({ mspId, cert, sign }: Admin): Promise<Buffer> {
    const creator = Identity.encode({ mspId, certificate: Buffer.from(cert) });
    const signatureHeader = SignatureHeader.encode({ creator, nonce: randomBytes(24) });
    const signature = await sign(Buffer.concat([signatureHeader, this.bytes]));
    return ConfigUpdateEnvelope.encode({ update: this.bytes, signatures: [{ signatureHeader, signature }] });
  }

  signaturesIn(file: Buffer): Signature[] {
    return ConfigUpdateEnvelope.decode(file)
      .signatures.slice(0, MAX_SIGNATURES_IN_FILE)
      .map(({ signatureHeader, signature }) => {
        const { mspId, certificate = Buffer.alloc(0) } = Identity.decode(
          SignatureHeader.decode(signatureHeader).creator,
        );
        return { mspId, certificate, signature, data: Buffer.concat([signatureHeader, this.bytes]) };
      });
  }

  /** The data of the config transaction. */
  withSignatures(all: readonly Signature[]): Buffer {
    const signatures = all.map(({ data, signature }) => ({
      signatureHeader: data.subarray(0, -this.bytes.length),
      signature,
    }));
    return ConfigUpdateEnvelope.encode({ update: this.bytes, signatures });
  }

  /** Each entry that it changes has a policy for that. A new entry is covered by the change of its group. */
  electorateIn(tree: ConfigGroup): Electorate {
    const msps = mspsIn(tree);
    const organisationsUnder = (group: ConfigGroup, name: string): string[] =>
      group.values.MSP
        ? [name]
        : Object.entries(group.groups).flatMap(([child, inner]) => organisationsUnder(inner, child));
    const rules = changesIn(this.update, tree).flatMap(({ existing, scope, scopeName }) => {
      if (!existing || !scope) return [];
      const isMetBy = ruleIn(scope, existing.modPolicy, msps) ?? (() => false);
      return { isMetBy, voters: organisationsUnder(scope, scopeName) };
    });
    return { msps, rules };
  }
}
