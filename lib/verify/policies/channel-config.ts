import type { KeyObject } from "node:crypto";
import * as wire from "../../protocol/messages/channel-config.js";
import { Envelope, Payload } from "../../protocol/messages/common.js";
import { NO_BYTES } from "../../protocol/messages/fields.js";
import { ImplicitMetaPolicy, MetaRule, PolicyType } from "../../protocol/messages/policies.js";
import { readConsenters } from "../../protocol/messages/signed-block.js";
import { quorumOf } from "../../protocol/quorum.js";
import { expected } from "../../util/errors.js";
import { type EndorsementPolicy, mspPolicy } from "./endorsement.js";
import { Msps, type UnitRole } from "./msp.js";
import { parseCertificate } from "./pem.js";
import { readSignatureRule, type Rule } from "./signature-rule.js";

export interface Consenter {
  readonly partyId: number;
  readonly mspId: string;
  /** PEM. */
  readonly certificate: Buffer;
  readonly key: KeyObject;
}

const valueOf = (group: wire.ConfigGroup | undefined, name: string) => group?.values[name]?.value ?? NO_BYTES;

function unitRolesOf(root: wire.ConfigGroup): UnitRole[] {
  const { capabilities } = wire.Capabilities.decode(valueOf(root, "Capabilities"));
  const hasAny = (...names: string[]) => names.some((name) => name in capabilities);
  if (hasAny("V1_4_3", "V2_0", "V3_0")) return ["client", "peer", "admin", "orderer"];
  return hasAny("V1_1", "V1_3", "V1_4_2") ? ["client", "peer"] : [];
}

/** The organisations of a channel's config. */
export function mspsIn(root: wire.ConfigGroup): Msps {
  const configs = Object.values(root.groups)
    .flatMap((section) => Object.values(section.groups))
    .map((organisation) => wire.FabricMspConfig.decode(wire.MspConfig.decode(valueOf(organisation, "MSP")).config));
  return new Msps(configs, unitRolesOf(root));
}

export function ruleIn(group: wire.ConfigGroup | undefined, name: string, msps: Msps): Rule | undefined {
  const policy = group?.policies[name]?.policy;
  if (!group || !policy) return undefined;
  if (policy.type === PolicyType.signature) return readSignatureRule(policy.value, msps);
  if (policy.type !== PolicyType.implicitMeta) return undefined;
  const { subPolicy, rule } = ImplicitMetaPolicy.decode(policy.value);
  const parts = Object.values(group.groups).map((child) => ruleIn(child, subPolicy, msps));
  const wanted = rule === MetaRule.any ? 1 : rule === MetaRule.all ? parts.length : Math.floor(parts.length / 2) + 1;
  return (signers) => parts.filter((part) => part?.(signers)).length >= Math.min(wanted, parts.length);
}

/** What a config transaction says about who may sign. Its constructor throws when the entry is not one. */
export class ChannelConfig {
  readonly entry: Buffer;
  readonly consenters: readonly Consenter[];
  readonly quorum: number;
  #tree: wire.ConfigGroup | undefined;
  #msps: Msps | undefined;

  constructor(entry: Buffer) {
    this.entry = Buffer.from(entry);
    this.consenters = readConsenters(this.entry).map((consenter) => {
      const key = parseCertificate(consenter.certificate)?.publicKey;
      if (!key) throw new Error(`the consenter of party ${consenter.partyId} has no certificate`);
      return { ...consenter, key };
    });
    if (this.consenters.length === 0) throw new Error("it names no consenter");
    this.quorum = quorumOf(this.consenters.length);
  }

  get #root(): wire.ConfigGroup {
    const decode = () => wire.ConfigEnvelope.decode(Payload.decode(Envelope.decode(this.entry).payload).data);
    return (this.#tree ??= expected(decode().config?.channelGroup, "the channel's group"));
  }

  get msps(): Msps {
    return (this.#msps ??= mspsIn(this.#root));
  }

  /** The policy over the list of namespaces. Throws when there is none. */
  lifecyclePolicy(): EndorsementPolicy {
    const rule = ruleIn(this.#root.groups.Application, "LifecycleEndorsement", this.msps);
    if (!rule) throw new Error("it has no LifecycleEndorsement policy");
    return mspPolicy(rule, this.msps);
  }
}
