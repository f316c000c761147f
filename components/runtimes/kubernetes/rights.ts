import type { types } from "@pulumi/kubernetes";
import type * as pulumi from "@pulumi/pulumi";
import { type Kind, resourceOf } from "../../../lib/runtimes/kubernetes/objects.js";
import { loadKubernetes, type metadataOf } from "./cluster.js";

export type Rule = types.input.rbac.v1.PolicyRule;

/** Without names, the rule is for every object of the kind in its namespace. */
export function rule(verbs: string[], kind: Kind, names?: readonly string[], subresource?: string): Rule {
  const { group, resource } = resourceOf(kind);
  const resources = [subresource ? `${resource}/${subresource}` : resource];
  return { apiGroups: [group], resources, verbs, resourceNames: names && [...new Set(names)] };
}

interface Grant {
  /** Of the Role and of its binding. */
  readonly metadata: ReturnType<typeof metadataOf>;
  readonly rules: pulumi.Input<Rule[]>;
  readonly account: { readonly name: string; readonly namespace?: string };
}

/** Gives a service account rights in one namespace. The binding is returned, and waits for the Role. */
export function declareRole(name: string, grant: Grant, options: pulumi.CustomResourceOptions): pulumi.Resource {
  const { rbac } = loadKubernetes();
  const { metadata, rules, account } = grant;
  const role = new rbac.v1.Role(name, { metadata, rules }, options);
  const roleRef = { apiGroup: "rbac.authorization.k8s.io", kind: "Role", name: role.id.apply(() => metadata.name) };
  const subjects = [{ kind: "ServiceAccount", ...account }];
  return new rbac.v1.RoleBinding(name, { metadata, roleRef, subjects }, options);
}
