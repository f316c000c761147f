import type * as Kubernetes from "@pulumi/kubernetes";
import * as pulumi from "@pulumi/pulumi";
import type { KubernetesRuntime } from "../../../lib/args/network.js";
import { isOrderingRole } from "../../../lib/args/roles.js";
import { unpackBlock } from "../../../lib/channel/packing.js";
import type { NodeLocation } from "../../../lib/model/locations.js";
import { metricsServiceOf } from "../../../lib/model/node-names.js";
import type { PlannedNode } from "../../../lib/model/plan.js";
import type { NodeCommand } from "../../../lib/node-config/command.js";
import { needsGenesis } from "../../../lib/node-config/index.js";
import type { ScrapeKey } from "../../../lib/node-config/monitors/scrape.js";
import { GENESIS_FILE } from "../../../lib/node-config/paths.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import type { Placed } from "../../../lib/runtimes/contract/planning.js";
import { claimSizeOf, namespacesUsedBy } from "../../../lib/runtimes/kubernetes/planning.js";
import { configBlockName } from "../../../lib/runtimes/kubernetes/start-script.js";
import { workloadLocation } from "../../../lib/runtimes/kubernetes/workload.js";
import { digestOf } from "../../../lib/util/digest.js";
import { expected } from "../../../lib/util/errors.js";
import { deferredNode, type NodeInPlan } from "../../deferred-node.js";
import type { Deferred } from "../../deferred.js";
import { together } from "../../dependencies.js";
import type { Wrapped } from "../../resource.js";
import { type NodeInfo, transformed } from "../../transform.js";
import type { ClientFiles, ClientSecret, HealerParts, NodeOptions, SiteContext, SiteResources } from "../runtime.js";
import { declareClientSecret } from "./client-secret.js";
import { claimSpecOf, type ClusterSite, declareProvider, type Labels, loadKubernetes, metadataOf } from "./cluster.js";
import { configMapData, configVolume, secretData } from "./files.js";
import { declareHealer } from "./healer.js";
import { networkLabels, nodeLabels, nodeSelector } from "./labels.js";
import { declareMetricsAccount, declareServiceMonitors, labelOfMsp, type OptionsIn } from "./monitoring.js";
import { type DeclaredNamespace, declareNamespace } from "./namespace.js";
import { podSpec } from "./pod.js";
import { ingressOf, isScraped, metricsServiceSpec, networkPolicyOf, serviceOf } from "./traffic.js";

export const asPod = (node: PlannedNode) => node as Placed<PlannedNode, KubernetesRuntime>;

type Container = Kubernetes.types.input.core.v1.Container;
type PodSpec = Kubernetes.types.input.core.v1.PodSpec;
type ServiceSpec = Kubernetes.types.input.core.v1.ServiceSpec;

/** What the objects of one node have in common. */
interface Parts {
  readonly node: PlannedNode;
  readonly placed: Deferred<NodeInPlan>;
  readonly name: string;
  readonly subject: NodeInfo;
  readonly metadata: (annotations?: Labels) => ReturnType<typeof metadataOf>;
  readonly options: pulumi.CustomResourceOptions;
}

/** One cluster's share of a network: a provider, the namespaces, and a workload per node with all that it uses. */
export class ClusterResources implements SiteResources {
  readonly provider: Kubernetes.Provider;
  readonly #prefix: string;
  readonly #k8s = loadKubernetes();
  readonly #configBlocks = new Map<string, pulumi.Resource>();
  readonly #rooms = new Map<string | undefined, DeclaredNamespace>();

  constructor(
    private readonly context: SiteContext,
    private readonly nodes: readonly PlannedNode[],
    private readonly site: Deferred<ClusterSite>,
  ) {
    const { plan, parent, layout } = context;
    const prefix = (this.#prefix = `${plan.name}-${site.outline.cluster.name.replace(/[^\w.-]/g, "-")}`);
    this.provider = declareProvider(`${prefix}-kubernetes`, site, { parent, dependsOn: [layout] });
    for (const room of namespacesUsedBy(nodes.map(asPod))) {
      const inside = nodes.filter(({ namespace }) => namespace === room.namespace);
      const options = { parent, provider: this.provider };
      this.#rooms.set(room.namespace, declareNamespace(context, `${prefix}-${room.namespace}`, room, inside, options));
    }
  }

  get ownEnvironment() {
    return { FABRICX_OWN_CLUSTER: this.site.outline.cluster.name };
  }

  locate(node: PlannedNode, withKeys: boolean) {
    const timeout = deferredNode(this.context.planned.only("startTimeoutSeconds"), node);
    return {
      ...workloadLocation(node),
      startTimeoutSeconds: timeout.value(
        (known) => workloadLocation(node, asPod(known.node).runtime.startTimeoutSeconds).startTimeoutSeconds,
      ),
      cluster: this.site.value(({ cluster }) => (withKeys ? cluster : { ...cluster, kubeconfig: undefined })),
      owner: this.context.place.owner,
    } as Wrapped<NodeLocation>;
  }

  readonly #optionsIn: OptionsIn = (namespace) => ({
    parent: this.context.parent,
    provider: this.provider,
    dependsOn: this.#rooms.get(namespace)?.namespace,
  });

  declareServiceMonitors(keyOf: (mspId: string) => pulumi.Output<ScrapeKey>): void {
    declareServiceMonitors(this.context, this.#prefix, this.nodes, keyOf, this.#optionsIn);
  }

  declareHealer(parts: HealerParts): pulumi.Resource {
    const options = { parent: this.context.parent, provider: this.provider };
    return declareHealer(this.context, this.#prefix, this.nodes, parts, options);
  }

  declareClientSecret(client: ClientFiles): ClientSecret {
    return declareClientSecret(this.context, client, this.#optionsIn(client.namespace));
  }

  #declareMetricsService({ node, placed, name, options }: Parts): pulumi.Resource {
    const labels = { ...nodeLabels(this.context, node), [LABELS.metrics]: labelOfMsp(node.mspId) };
    const metadata = metadataOf(metricsServiceOf(node), node.namespace, labels);
    return new this.#k8s.core.v1.Service(
      `${name}-metrics`,
      { metadata, spec: placed.fields(({ plan, node }) => metricsServiceSpec(plan, node)) as ServiceSpec },
      options,
    );
  }

  #declareTraffic({ node, placed, name, subject, metadata, options }: Parts): pulumi.Resource[] {
    const { transform } = this.context;
    const { core, networking } = this.#k8s;
    const argsOf = <Spec extends object>(describe: (known: NodeInPlan) => { spec: Spec; annotations?: Labels }) => {
      const described = placed.map(describe);
      const annotations = described.value((known) => metadata(known.annotations).annotations);
      return { metadata: { ...metadata(), annotations }, spec: described.fields(({ spec }) => spec) as Spec };
    };
    const service = argsOf(({ plan, node }) => serviceOf(plan, node));
    const policy = argsOf(({ plan, node }) => ({ spec: networkPolicyOf(plan, node) }));
    const ingress = ingressOf(node) && argsOf(({ node }) => ingressOf(node)!);
    return [
      new core.v1.Service(name, ...transformed(transform.service, subject, service, { ...options })),
      new networking.v1.NetworkPolicy(name, ...transformed(transform.networkPolicy, subject, policy, { ...options })),
      ...(ingress
        ? [new networking.v1.Ingress(name, ...transformed(transform.ingress, subject, ingress, { ...options }))]
        : []),
    ];
  }

  /** A resource of its own, unlike a StatefulSet's template, so that it can be protected, grown and seen in a preview. */
  #declareClaim({ node, placed, name, subject, metadata, options }: Parts, protectData: boolean): pulumi.Resource[] {
    if (!claimSizeOf(asPod(node))) return [];
    const sizeBy = (argument: string) => placed.only(argument).map((known) => claimSizeOf(asPod(known.node))!);
    const spec = claimSpecOf(
      sizeBy("storageClass").map(({ className }) => className),
      sizeBy("storageGigabytes").map(({ gigabytes }) => gigabytes),
    );
    const edited = transformed(
      this.context.transform.claim,
      subject,
      { metadata: metadata(), spec },
      { ...options, protect: protectData || undefined },
    );
    return [new this.#k8s.core.v1.PersistentVolumeClaim(name, ...edited)];
  }

  /** One for each party in each of its namespaces. */
  #configBlockOf({ node, options }: Parts, packed: pulumi.Output<string>): pulumi.Resource {
    const name = configBlockName(this.context.plan.name, node.partyId);
    const key = `${name}${isOrderingRole(node.role) ? "" : "-of-committer"}`;
    const place = `${node.namespace}/${name}`;
    const declare = () => {
      const binaryData = { [GENESIS_FILE]: packed.apply((known) => unpackBlock(known).toString("base64")) };
      const metadata = metadataOf(name, node.namespace, networkLabels(this.context));
      return new this.#k8s.core.v1.ConfigMap(key, { metadata, binaryData }, options);
    };
    return this.#configBlocks.get(place) ?? this.#configBlocks.set(place, declare()).get(place)!;
  }

  declare(node: PlannedNode, command: Deferred<NodeCommand>, given: NodeOptions): pulumi.Output<string> {
    const { parent, after, manifest, protectData, files, revision, configBlock, isWaiting } = given;
    const { plan, planned, transform } = this.context;
    const placed = deferredNode(planned, node);
    const { core, apps } = this.#k8s;
    const room = expected(this.#rooms.get(node.namespace), `the namespace of ${node.name}`);
    const labels = nodeLabels(this.context, node);
    const waitingFor = (resources: pulumi.Resource[]) => ({
      parent,
      provider: this.provider,
      dependsOn: together(after, resources),
    });
    const parts: Parts = {
      node,
      placed,
      name: `${plan.name}-${node.name}`,
      subject: { name: node.name, role: node.role, partyId: node.partyId },
      metadata: (annotations) => metadataOf(node.dnsName, node.namespace, { ...labels }, annotations),
      options: { parent, provider: this.provider, dependsOn: [...room.namespace, manifest] },
    };
    const { name, subject, metadata } = parts;

    if (isScraped(plan, node)) this.#declareMetricsService(parts);
    // New files and ports take effect at once, so they wait for the party's turn as its workload does.
    const used = [
      ...this.#declareTraffic({ ...parts, options: waitingFor(room.namespace) }),
      ...(needsGenesis(node.role) ? [this.#configBlockOf(parts, configBlock)] : []),
      ...this.#declareClaim(parts, protectData),
      ...(node.role === "metrics" ? declareMetricsAccount(this.context, node, this.#optionsIn) : []),
      new core.v1.ConfigMap(
        name,
        { metadata: metadata(), data: planned.output(() => pulumi.unsecret(files.apply(configMapData))) },
        waitingFor(room.namespace),
      ),
      new core.v1.Secret(name, { metadata: metadata(), data: files.apply(secretData) }, waitingFor(room.namespace)),
    ];
    const config = pulumi.unsecret(files.apply((known) => configVolume(plan, node, known)));
    const pod = placed.and(command).map(([{ plan, node }, known]) => podSpec(plan, node, known, config));
    const containers = [pod.fields((spec) => (spec.containers as Container[])[0]!)];
    const [template, options] = transformed(
      transform.pod,
      subject,
      {
        metadata: { labels: { ...labels }, annotations: { "fabric-x.revision": revision } },
        spec: { ...pod.fields((spec) => spec), containers } as PodSpec,
      },
      waitingFor([...room.shared, ...used]),
    );
    // `replicas` is left to its default of 1, so that `fabricx stop` may set it.
    const replicas = isWaiting?.apply((is) => (is ? 0 : undefined)) as pulumi.Output<number> | undefined;
    const common = { selector: { matchLabels: nodeSelector(plan, node) }, template, ...(replicas && { replicas }) };
    const workload = claimSizeOf(asPod(node))
      ? new apps.v1.StatefulSet(
          name,
          // In order, a pod that never gets ready would hold up the change that repairs it.
          { metadata: metadata(), spec: { ...common, serviceName: node.dnsName, podManagementPolicy: "Parallel" } },
          options,
        )
      : new apps.v1.Deployment(
          name,
          { metadata: metadata(), spec: { ...common, strategy: { type: "Recreate" } } },
          options,
        );
    return workload.id.apply(() => pulumi.output(template).apply(digestOf));
  }
}
