import type * as pulumi from "@pulumi/pulumi";
import { memberIn } from "../../lib/consortium/member-file.js";
import type { PlannedNamespace } from "../../lib/model/plan.js";
import type { NamespacePolicy } from "../../lib/protocol/policy.js";
import { declareResource } from "../resource.js";
import { inPlaceOf, type SharedChannel } from "./shared-channel.js";

const threshold = (publicKey: string | undefined): NamespacePolicy | undefined =>
  publicKey === undefined ? undefined : { kind: "threshold", scheme: "ECDSA", publicKey };

function policyOf({ name, policy, submitter }: PlannedNamespace, { genesis }: SharedChannel) {
  if (policy.kind === "msp") return policy;
  if (policy.kind !== "generatedKey") return threshold(policy.kind === "publicKey" ? policy.publicKey : undefined);
  return genesis.members.apply((members) => {
    const keys = memberIn(members, submitter)?.content.namespaceKeys ?? {};
    return threshold(Object.hasOwn(keys, name) ? keys[name] : undefined);
  });
}

/** In a consortium a namespace is a vote, which the stack that completes the majority sends. */
export function declareSharedNamespaces(
  channel: SharedChannel,
  ready: pulumi.Resource & { waitingFor: pulumi.Output<readonly string[]> },
) {
  const { planned, place, sources, parent } = channel.context;
  const { name: network, namespaces, mspIds } = planned.outline;
  const declare = ({ name }: PlannedNamespace, index: number) => {
    const namespace = planned.only("namespaces").map((known) => known.namespaces[index]!);
    const inputs = {
      ...namespace.fields(({ waitForFinality, finalityTimeoutSeconds, policy, submitter }) => ({
        waitForFinality,
        finalityTimeoutSeconds,
        keyOwner: policy.kind === "generatedKey" ? submitter : undefined,
      })),
      policy: namespace.output<NamespacePolicy | undefined>((known) => policyOf(known, channel)),
      canCommit: ready.waitingFor.apply((all) => all.length === 0),
      adminsElsewhere: channel.adminsElsewhere,
      place,
      name,
      mspIds,
      sources,
    };
    const options = { parent, ...inPlaceOf("Namespace") };
    return [
      name,
      declareResource(
        "SharedNamespace",
        `${network}-${name}`,
        inputs,
        ["files", "submits", "waitingFor", "notices"],
        options,
      ),
    ] as const;
  };
  return Object.fromEntries(namespaces.map(declare));
}
