import { z } from "zod";
import { endorsedBytes, toWire, type WireChanges } from "../../ledger/changes.js";
import { META_NAMESPACE } from "../../ledger/keyring.js";
import type { ConfigGroup } from "../../protocol/messages/channel-config.js";
import { Tx } from "../../protocol/messages/committer.js";
import { mspsIn, ruleIn } from "../../verify/policies/channel-config.js";
import {
  type Admin,
  type Electorate,
  idOf,
  MAX_SIGNATURES_IN_FILE,
  type Proposal,
  type Signature,
} from "./proposal.js";

export const NAMESPACE_SUFFIX = ".namespace.json";

/** One write to the list of namespaces. */
export interface NamespaceWrite {
  readonly txId: string;
  readonly name: string;
  /** An encoded `NamespacePolicy`. */
  readonly policy: Buffer;
  /** That of the policy which it replaces, or `null` for a new namespace. */
  readonly version: number | null;
  /** That of the config which the committers hold. */
  readonly configVersion: number;
}

// The JSON of upstream's `fxconfig`. It is strict, so that a file cannot hold more than is shown of it.
const bytes = z.base64().transform((text) => Buffer.from(text, "base64"));
const number = z
  .string()
  .regex(/^\d{1,15}$/)
  .transform(Number);
const endorsement = z.object({ endorsement: bytes, identity: z.object({ msp_id: z.string(), certificate: bytes }) });
const write = z.strictObject({ key: bytes, version: number.optional(), value: bytes });
const namespace = z.strictObject({
  ns_id: z.literal(META_NAMESPACE),
  ns_version: number.optional(),
  read_writes: z.tuple([write]),
});
const fileSchema = z.strictObject({
  txID: z.string().min(1).max(200),
  tx: z.strictObject({
    namespaces: z.tuple([namespace]),
    endorsements: z
      .tuple([z.object({ endorsements_with_identity: z.array(endorsement).max(MAX_SIGNATURES_IN_FILE) })])
      .optional(),
  }),
});

const parse = (file: Buffer) => fileSchema.parse(JSON.parse(file.toString()));

/** A transaction as `fxconfig` writes it. Its signature files are the same with endorsements. */
export class NamespaceProposal implements Proposal {
  readonly id: string;
  readonly fileName: string;
  readonly bytes: Buffer;
  readonly #changes: WireChanges;
  readonly #endorsed: Buffer;

  constructor(readonly write: NamespaceWrite) {
    const { txId, name, policy, version, configVersion } = write;
    this.#changes = toWire(
      { namespace: META_NAMESPACE, writes: [{ key: name, value: policy, version }] },
      configVersion,
    );
    this.#endorsed = endorsedBytes(txId, this.#changes);
    this.id = idOf(this.#endorsed);
    this.fileName = this.id + NAMESPACE_SUFFIX;
    this.bytes = this.#fileWith({});
  }

  /** Throws when the file is no such transaction. */
  static read(file: Buffer): NamespaceProposal {
    const { txID: txId, tx } = parse(file);
    const [{ ns_version: configVersion = 0, read_writes: writes }] = tx.namespaces;
    const [{ key, value: policy, version = null }] = writes;
    return new NamespaceProposal({ txId, name: key.toString(), policy, version, configVersion });
  }

  #fileWith(endorsements: object): Buffer {
    const { txId, name, policy, version, configVersion } = this.write;
    const written = {
      key: Buffer.from(name).toString("base64"),
      version: version?.toString(),
      value: policy.toString("base64"),
    };
    const namespaces = [{ ns_id: META_NAMESPACE, ns_version: String(configVersion), read_writes: [written] }];
    return Buffer.from(`${JSON.stringify({ txID: txId, tx: { namespaces, ...endorsements } }, null, 2)}\n`);
  }

  async signAs({ mspId, cert, sign }: Admin): Promise<Buffer> {
    const identity = { msp_id: mspId, certificate: Buffer.from(cert).toString("base64") };
    const signature = (await sign(this.#endorsed)).toString("base64");
    return this.#fileWith({ endorsements: [{ endorsements_with_identity: [{ endorsement: signature, identity }] }] });
  }

  signaturesIn(file: Buffer): Signature[] {
    const entries = parse(file).tx.endorsements?.[0].endorsements_with_identity ?? [];
    return entries.map(({ endorsement: signature, identity: { msp_id: mspId, certificate } }) => ({
      mspId,
      certificate,
      signature,
      data: this.#endorsed,
    }));
  }

  /** The data of the transaction. */
  withSignatures(all: readonly Signature[]): Buffer {
    const entries = all.map(({ mspId, certificate, signature }) => ({ signature, identity: { mspId, certificate } }));
    return Tx.encode({ namespaces: [this.#changes], endorsements: [{ entries }] });
  }
}

/** `tree` is the config that the committers hold, which may be older than the channel's. */
export function namespaceElectorate(tree: ConfigGroup): Electorate {
  const msps = mspsIn(tree);
  const { Application: group } = tree.groups;
  const isMetBy = ruleIn(group, "LifecycleEndorsement", msps) ?? (() => false);
  return { msps, rules: [{ isMetBy, voters: Object.keys(group?.groups ?? {}).sort() }] };
}
