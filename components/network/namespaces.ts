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

export function deriveNamespaceKeys(planned: Deferred<Plan>, seed: Seed): Keys {
  const namespaces = planned.only("namespaces").output((known) => known.namespaces);
  return resolved<[string, readonly PlannedNamespace[]]>([seed.value, namespaces]).apply(([known, all]) =>
    Object.fromEntries(
      all.flatMap(({ name, policy }) =>
        policy.kind === "generatedKey" ? [[name, deriveNamespaceKey(known, name, policy.generation)]] : [],
      ),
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
