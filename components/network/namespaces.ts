import * as pulumi from "@pulumi/pulumi";
import type { Place } from "../../lib/model/manifest.js";
import type { Plan, PlannedNamespace } from "../../lib/model/plan.js";
import { deriveNamespaceKey, publicKeyOf } from "../../lib/pki/ecdsa.js";
import { isRendered } from "../../lib/plan/summary.js";
import type { NamespacePolicy } from "../../lib/protocol/policy.js";
import type { Deferred } from "../deferred.js";
import { declareResource, resolved, type Resource, type Wrapped } from "../resource.js";

type Keys = pulumi.Output<Record<string, string>>;

export type Seed = Resource<"Secret", "value">;

export function declareSeed(plan: Plan, parent: pulumi.Resource, layout: pulumi.Resource): Seed {
  return declareResource("Secret", `${plan.name}-namespace-seed`, {}, ["value"], {
    parent,
    dependsOn: [layout],
    protect: plan.protect || undefined,
    additionalSecretOutputs: ["value"],
  });
}

/** A network that began as one stack made a key for each namespace with no policy, and its stack keeps those. */
export function deriveNamespaceKeys(
  planned: Deferred<Plan>,
  seed: Seed,
  wasSingleStack: Wrapped<boolean> = true,
): Keys {
  const { organisations } = planned.outline;
  const namespaces = planned.only("namespaces").output((known) => known.namespaces);
  const generationOf = ({ policy, submitter }: PlannedNamespace, keepsOldKeys: boolean) => {
    if (policy.kind === "anyMember") return keepsOldKeys ? 1 : undefined;
    return policy.kind === "generatedKey" && Object.hasOwn(organisations, submitter) ? policy.generation : undefined;
  };
  return resolved<[string, readonly PlannedNamespace[], boolean]>([seed.value, namespaces, wasSingleStack]).apply(
    ([known, all, keepsOldKeys]) =>
      Object.fromEntries(
        all.flatMap((namespace) => {
          const generation = generationOf(namespace, keepsOldKeys);
          return generation ? [[namespace.name, deriveNamespaceKey(known, namespace.name, generation)]] : [];
        }),
      ),
  );
}

function policyOf({ name, policy }: PlannedNamespace, keys: Keys): Wrapped<NamespacePolicy> {
  if (policy.kind === "msp") return policy;
  const publicKey =
    policy.kind === "publicKey" ? policy.publicKey : pulumi.unsecret(keys.apply((all) => publicKeyOf(all[name]!)));
  return { kind: "threshold", scheme: "ECDSA", publicKey };
}

export function declareNamespaces(
  planned: Deferred<Plan>,
  place: pulumi.Output<Place>,
  keys: Keys,
  options: pulumi.CustomResourceOptions,
): Record<string, pulumi.CustomResource> {
  const plan = planned.outline;
  return Object.fromEntries(
    plan.namespaces.map(({ name }, index) => {
      const namespace = planned.only("namespaces").map(({ namespaces }) => namespaces[index]!);
      const policy = namespace.value((known) => policyOf(known, keys)) as Wrapped<NamespacePolicy>;
      const inputs = {
        ...namespace.fields((known) => known),
        name,
        place,
        policy,
        mayWait: isRendered(plan) || undefined,
      };
      return [name, declareResource("Namespace", `${plan.name}-${name}`, inputs, [], options)];
    }),
  );
}
