import type { types } from "@pulumi/kubernetes";
import * as pulumi from "@pulumi/pulumi";
import type { KubernetesRuntime } from "../../../lib/args/network.js";
import { isHeldWhenEmpty, ORDERING_ROLES, type Role, SERVICES_THAT_CACHE_STATE } from "../../../lib/args/roles.js";
import type { Plan, PlannedNode } from "../../../lib/model/plan.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import { healerNameOf } from "../../../lib/runtimes/kubernetes/healers.js";
import { clusterNameOf } from "../../../lib/runtimes/kubernetes/rules.js";
import {
  configBlockName,
  PROGRAMS_IN_IMAGES,
  sharedFilesName,
  startedNodesName,
} from "../../../lib/runtimes/kubernetes/start-script.js";
import { digestOf } from "../../../lib/util/digest.js";
import { deferredNode } from "../../deferred-node.js";
import type { HealerParts, SiteContext } from "../runtime.js";
import { loadKubernetes, lockedDown, metadataOf, quantities, runAs } from "./cluster.js";
import { networkLabels } from "./labels.js";
import { declareRole, rule, type Rule } from "./rights.js";

const VIEW_FOLDER = "/view";
const VIEW_FILE = "view.json";
/** By default Kubernetes waits five minutes before it moves a pod from a lost machine. */
const LOST_MACHINE_SECONDS = 20;

/** What the healer may do with the nodes of one namespace, each by name. docs/security.md gives the reasons. */
export function healerRules(network: string, nodes: readonly PlannedNode[]): Rule[] {
  const having = (...roles: Role[]) => nodes.filter(({ role }) => roles.includes(role));
  const workloads = (...roles: Role[]) => having(...roles).map(({ dnsName }) => dnsName);
  const pods = (...roles: Role[]) => workloads(...roles).map((name) => `${name}-0`);
  const filesOfBatchers = having("batcher").flatMap(({ dnsName, partyId }) => [
    dnsName,
    sharedFilesName(network),
    configBlockName(network, partyId),
  ]);
  const restarted = having("postgres").length > 0 ? SERVICES_THAT_CACHE_STATE : [];
  const rules = [
    rule(["get"], "StatefulSet", workloads(...ORDERING_ROLES, "postgres")),
    rule(["get"], "Pod", pods(...ORDERING_ROLES, "postgres")),
    rule(["get"], "Deployment", workloads(...restarted)),
    rule(["patch"], "Deployment", workloads(...restarted), "scale"),
    rule(["delete"], "Pod", pods(...ORDERING_ROLES)),
    rule(["get", "create"], "Pod", pods(...ORDERING_ROLES), "portforward"),
    rule(["get", "create"], "Pod", pods("router", "batcher", "postgres"), "exec"),
    rule(["get"], "Secret", workloads("batcher")),
    rule(["get"], "ConfigMap", filesOfBatchers),
  ];
  // A rule with no names would be for every object.
  const named = rules.filter(({ resourceNames }) => (resourceNames as string[]).length > 0);
  // A Deployment's pod has no fixed name.
  return restarted.length > 0 ? [...named, rule(["list"], "Pod")] : named;
}

function podOf(name: string, { healing }: Plan, runtime: KubernetesRuntime): types.input.core.v1.PodSpec {
  const { nodeSelector, imagePullSecrets } = runtime;
  const container = {
    name: "healer",
    image: typeof healing === "object" ? healing.image : undefined,
    args: ["heal", "--view", `${VIEW_FOLDER}/${VIEW_FILE}`],
    env: [{ name: "FABRICX_OWN_CLUSTER", value: clusterNameOf(runtime).replaceAll("$", "$$$$") }],
    volumeMounts: [
      { name: "view", mountPath: VIEW_FOLDER, readOnly: true },
      { name: "tmp", mountPath: "/tmp" },
    ],
    resources: { requests: quantities(0.025, 128), limits: quantities(1, 512) },
    securityContext: lockedDown(),
    terminationMessagePolicy: "FallbackToLogsOnError",
  };
  return {
    containers: [container],
    volumes: [
      { name: "view", secret: { secretName: name, defaultMode: 0o440 } },
      { name: "tmp", emptyDir: {} },
    ],
    serviceAccountName: name,
    securityContext: runAs(PROGRAMS_IN_IMAGES.fabricx!.user, runtime),
    enableServiceLinks: false,
    terminationGracePeriodSeconds: 5,
    tolerations: ["not-ready", "unreachable"].map((state) => ({
      key: `node.kubernetes.io/${state}`,
      operator: "Exists",
      effect: "NoExecute",
      tolerationSeconds: LOST_MACHINE_SECONDS,
    })),
    nodeSelector: nodeSelector && { ...nodeSelector },
    imagePullSecrets: imagePullSecrets?.map((secret) => ({ name: secret })),
  };
}

/** Made after the network is ready, and so after each node's first start. */
function declareStartedNodes(
  context: SiteContext,
  prefix: string,
  nodes: readonly PlannedNode[],
  options: pulumi.CustomResourceOptions,
): pulumi.Resource[] {
  const held = nodes.filter(({ role }) => isHeldWhenEmpty(role));
  return [...new Set(held.map(({ namespace }) => namespace))].map((namespace) => {
    const inside = held.filter((node) => node.namespace === namespace);
    const data = Object.fromEntries(inside.map(({ dnsName }) => [dnsName, "true"]));
    const metadata = metadataOf(startedNodesName(context.plan.name), namespace, networkLabels(context));
    return new (loadKubernetes().core.v1.ConfigMap)(`${prefix}-started-${namespace}`, { metadata, data }, options);
  });
}

/** A cluster's healer, in the namespace of its first node. */
export function declareHealer(
  context: SiteContext,
  prefix: string,
  nodes: readonly PlannedNode[],
  { view, after }: HealerParts,
  given: pulumi.CustomResourceOptions,
): pulumi.Resource {
  const { core, apps } = loadKubernetes();
  const { plan, planned } = context;
  const first = nodes[0]!;
  const name = healerNameOf(plan.name);
  const resourceName = `${prefix}-healer`;
  const options = { ...given, dependsOn: [after] };
  const metadataIn = (namespace = first.namespace) => metadataOf(name, namespace, networkLabels(context));
  const account = { name, namespace: first.namespace! };

  const bindings = [...new Set(nodes.map(({ namespace }) => namespace!))].map((namespace) => {
    const inside = nodes.filter((node) => node.namespace === namespace);
    const notes = namespace === first.namespace ? [rule(["get", "patch"], "ConfigMap", [name])] : [];
    const rules = [...healerRules(plan.name, inside), ...notes];
    return declareRole(`${resourceName}-${namespace}`, { metadata: metadataIn(namespace), rules, account }, options);
  });
  const data = { [VIEW_FILE]: view.apply((text) => Buffer.from(text).toString("base64")) };
  const used = [
    ...bindings,
    ...declareStartedNodes(context, prefix, nodes, options),
    new core.v1.ServiceAccount(resourceName, { metadata: metadataIn() }, options),
    new core.v1.ConfigMap(resourceName, { metadata: metadataIn() }, options),
    new core.v1.Secret(resourceName, { metadata: metadataIn(), data }, options),
  ];

  const matchLabels = { [LABELS.healer]: plan.name };
  const template = {
    metadata: {
      labels: { ...matchLabels, [LABELS.owner]: context.place.owner, [LABELS.client]: plan.name },
      annotations: { "fabric-x.revision": pulumi.unsecret(view.apply(digestOf)) },
    },
    spec: deferredNode(planned, first).fields((known) =>
      podOf(name, known.plan, known.node.runtime as KubernetesRuntime),
    ) as types.input.core.v1.PodSpec,
  };
  // Two at once would each restart the same node.
  const spec = { selector: { matchLabels }, strategy: { type: "Recreate" }, template };
  return new apps.v1.Deployment(resourceName, { metadata: metadataIn(), spec }, { ...given, dependsOn: used });
}
