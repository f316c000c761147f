import type * as Docker from "@pulumi/docker";
import * as pulumi from "@pulumi/pulumi";
import type { DockerRuntime } from "../../../lib/args/network.js";
import type { NodeLocation } from "../../../lib/model/locations.js";
import type { PlannedNode } from "../../../lib/model/plan.js";
import type { NodeCommand } from "../../../lib/node-config/command.js";
import { imageOfNode } from "../../../lib/plan/images.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import { dockerNetworkName } from "../../../lib/runtimes/docker/preflight.js";
import { registryOf, usualNameOf } from "../../../lib/runtimes/docker/registries.js";
import { digestOf } from "../../../lib/util/digest.js";
import { expected } from "../../../lib/util/errors.js";
import { deferredNode } from "../../deferred-node.js";
import type { Deferred } from "../../deferred.js";
import { type Earlier, together } from "../../dependencies.js";
import { resolvedValue } from "../../pulumi-internals.js";
import type { Wrapped } from "../../resource.js";
import { transformed } from "../../transform.js";
import { loadOptional } from "../optional-package.js";
import type { NodeOptions, SiteContext, SiteResources } from "../runtime.js";
import { changeLabels, containerArguments, ignoredChanges, replacingChanges } from "./container.js";
import { type DockerSite, ENGINE_ARGUMENTS } from "./sites.js";

const SSH_LANES = 5;

export const loadDocker = () =>
  loadOptional<typeof Docker>("@pulumi/docker", "The Docker runtime", 'use runtime "process"');

/**
 * What is left out, the provider takes from the environment, and DOCKER_CONTEXT there would even win over `host`.
 * So what is not used is given as empty.
 */
function providerArguments({ engine, registryLogins }: DockerSite, images: readonly string[]): Docker.ProviderArgs {
  const logins = [...new Set(images.map(registryOf))].flatMap((address) => {
    const login = registryLogins?.[usualNameOf(address)];
    return login ? [{ address, ...login }] : [];
  });
  return {
    host: engine.host,
    context: "",
    sshOpts: engine.sshOptions && [...engine.sshOptions],
    caMaterial: engine.tls?.ca ?? "",
    certMaterial: engine.tls?.cert ?? "",
    keyMaterial: engine.tls?.key ?? "",
    certPath: "",
    registryAuth: logins.length > 0 ? logins : undefined,
  };
}

/**
 * An engine may give new networks IPv6 by itself, and Podman adds an option for its addresses. Pulumi would take either
 * for a reason to replace the network and every container.
 */
function acceptingEngineDefaults(args: Docker.NetworkArgs, options: pulumi.CustomResourceOptions) {
  const ignoreChanges = (["ipv6", "ipamOptions"] as const).filter((setting) => args[setting] === undefined);
  return pulumi.mergeOptions(options, { ignoreChanges });
}

/** One engine's share of a network: a provider, a Docker network, the images, and a volume and a container per node. */
export class EngineResources implements SiteResources {
  readonly #docker = loadDocker();
  readonly #provider: Docker.Provider;
  readonly #network: Docker.Network;
  readonly #images: readonly pulumi.Resource[];
  readonly #declared: { resource: pulumi.Resource; partyId?: number }[] = [];

  constructor(
    private readonly context: SiteContext,
    prefix: string,
    nodes: readonly PlannedNode[],
    private readonly site: Deferred<DockerSite>,
  ) {
    const { plan, planned, parent, layout, transform } = context;
    const users = new Map(nodes.map((node) => [imageOfNode(node, plan)!, node]));
    const images = [...users].map(([label, user]) => ({
      label,
      name: deferredNode(planned.only(...ENGINE_ARGUMENTS), user).map(({ node, plan }) => imageOfNode(node, plan)!),
    }));
    const access = site
      .and(...images.map(({ name }) => name))
      .fields(([known, ...names]) => providerArguments(known, names));
    this.#provider = new this.#docker.Provider(prefix, access as Docker.ProviderArgs, { parent, dependsOn: [layout] });
    const options = { parent, provider: this.#provider };
    this.#images = images.map(({ label, name }) =>
      this.#inTurn(
        [layout],
        (dependsOn) =>
          new this.#docker.RemoteImage(
            `${prefix}-image-${digestOf(label).slice(0, 8)}`,
            { name: name.value((known) => known), keepLocally: true },
            { ...options, dependsOn },
          ),
      ),
    );
    const name = dockerNetworkName(plan.name);
    this.#network = this.#inTurn([layout], (dependsOn) => {
      const [args, given] = transformed(
        transform.dockerNetwork,
        name,
        { name, labels: this.#labels() },
        { ...options, dependsOn, deleteBeforeReplace: true },
      );
      return new this.#docker.Network(`${prefix}-network`, args, acceptingEngineDefaults(args, given));
    });
  }

  #inTurn<R extends pulumi.Resource>(
    after: Earlier | pulumi.Resource[],
    declare: (dependsOn: Earlier) => R,
    partyId?: number,
  ): R {
    const isOverSsh = this.site.outline.engine.host.startsWith("ssh:");
    const resource = declare(together(after, isOverSsh ? this.#aheadInQueue(partyId) : []));
    this.#declared.push({ resource, partyId });
    return resource;
  }

  /**
   * The plugin logs in anew for each step, and sshd drops logins beyond ten at once. So over SSH, resources queue.
   * In a network that exists, each party queues alone: the parties take turns in another order, and would wait for each other.
   */
  async #aheadInQueue(partyId: number | undefined): Earlier {
    const earlier = [...this.#declared];
    const isNew = (await resolvedValue(this.context.isNew)) ?? true;
    const queue = earlier.filter((each) => isNew || each.partyId === undefined || each.partyId === partyId);
    const previous = queue.at(-SSH_LANES);
    return previous ? [previous.resource] : [];
  }

  #labels(node?: PlannedNode) {
    return [
      { label: LABELS.network, value: this.context.plan.name },
      { label: LABELS.owner, value: this.context.place.owner },
      ...(node ? [{ label: LABELS.node, value: node.name }] : []),
    ];
  }

  locate({ dnsName }: PlannedNode, withKeys: boolean) {
    const engine = this.site.value((known) => (withKeys ? known.engine : { ...known.engine, tls: undefined }));
    return { kind: "docker", container: dnsName, engine } as Wrapped<NodeLocation>;
  }

  declare(node: PlannedNode, command: Deferred<NodeCommand>, given: NodeOptions): pulumi.Output<string> {
    const { parent, after, manifest, protectData } = given;
    const { plan, planned, transform, bridgeAddress, snapSites, podmanSites } = this.context;
    const name = `${plan.name}-${node.name}`;
    const subject = { name: node.name, role: node.role, partyId: node.partyId };
    const options = { parent, provider: this.#provider, deleteBeforeReplace: true };
    const volume = this.#inTurn(
      [manifest],
      (dependsOn) =>
        new this.#docker.Volume(
          name,
          ...transformed(
            transform.volume,
            subject,
            { name: node.dnsName, labels: this.#labels(node) },
            { ...options, dependsOn, protect: protectData || undefined },
          ),
        ),
      node.partyId,
    );
    const placed = deferredNode(planned, node).and(command);
    const args = placed.fields(([{ plan, node }, command]) => {
      const runtime = node.runtime as DockerRuntime;
      const container = containerArguments(plan, node, command, {
        image: expected(imageOfNode(node, plan), `the image of ${node.name}`),
        runtime,
        volume: volume.name,
        network: this.#network.name,
        bridgeAddress,
        isSnap: snapSites.apply((sites) => sites?.includes(node.site) ?? false),
        isPodman: podmanSites.apply((sites) => sites?.includes(node.site) ?? false),
      });
      return { ...container, labels: [...this.#labels(node), ...changeLabels(node, runtime)] };
    }) as Docker.ContainerArgs;
    return this.#inTurn(
      together(after, this.#images),
      (dependsOn) =>
        new this.#docker.Container(
          name,
          ...transformed(transform.container, subject, args, {
            ...options,
            dependsOn,
            ignoreChanges: ignoredChanges(plan, node),
            replaceOnChanges: replacingChanges(node),
          }),
        ),
      node.partyId,
    ).id;
  }
}
