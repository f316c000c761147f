import type { Service } from "kubernetes-types/core/v1.js";
import type { ClusterSite, Deployment } from "../../model/deployment.js";
import type { NamespaceUse, SummaryNode } from "../../model/summary.js";
import { codeOf, type Problem } from "../../util/errors.js";
import { quote, suggest } from "../../util/text.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";
import { Cluster, Http } from "./cluster.js";
import { kindsIn, listObjects, ownerOf } from "./inventory.js";
import type { ApiObject, KubernetesObject } from "./objects.js";
import { missingRights } from "./rights.js";
import { sharedFilesName } from "./start-script.js";

const CLUSTER_TIMEOUT_MS = 15_000;
const MAX_NAMES_LISTED = 3;
const DEFAULT_CLASS = "storageclass.kubernetes.io/is-default-class";

/** A user with rights to one namespace may not see the rest, which then goes unchecked. */
function unlessForbidden<T>(answer: Promise<T>): Promise<T | "forbidden"> {
  return answer.catch((error: unknown) =>
    codeOf(error) === Http.forbidden ? "forbidden" : Promise.reject(error as Error),
  );
}

async function namespaceProblems(
  cluster: Cluster,
  { namespace, isCreated }: NamespaceUse,
  owner: string,
): Promise<Problem[]> {
  const found = await unlessForbidden(cluster.get("Namespace", undefined, namespace));
  const problem = (message: string, fix: string) => [{ path: "runtime.namespace", message, fix }];
  if (found === "forbidden") return [];
  if (!found)
    return isCreated ? [] : problem(`there is no namespace ${namespace}`, "Make it, or leave createNamespace out");
  if (found.metadata.deletionTimestamp)
    return problem(`namespace ${namespace} is being deleted`, "Wait until it is gone");
  if (!isCreated || ownerOf(found) === owner) return [];
  const whose = ownerOf(found) ? "another Fabric-X network" : "something else";
  return problem(
    `namespace ${namespace} exists, made by ${whose}, and "destroy" would delete it`,
    "Set createNamespace: false to use it as it is, or choose another",
  );
}

function takenNames(
  { place }: Deployment,
  nodes: readonly SummaryNode[],
  objects: readonly KubernetesObject[],
): Problem[] {
  const wanted = new Set([sharedFilesName(place.network), ...nodes.map(({ dnsName }) => dnsName)]);
  const taken = objects.filter((each) => wanted.has(each.metadata.name) && ownerOf(each) !== place.owner);
  if (taken.length === 0) return [];
  const listed = taken.slice(0, MAX_NAMES_LISTED).map(({ kind, metadata }) => `${kind} ${metadata.name}`);
  const more = taken.length > listed.length ? ` and ${taken.length - listed.length} more` : "";
  const message = `namespace ${nodes[0]?.namespace} already has ${listed.join(", ")}${more}, which are not this network's`;
  return [
    {
      path: "name",
      message,
      fix: "If you moved the component, give it an alias. Else give this network another name or namespace",
    },
  ];
}

async function storageProblems(cluster: Cluster, unclaimed: readonly SummaryNode[]): Promise<Problem[]> {
  const wanted = new Set(unclaimed.flatMap(({ storage }) => (storage ? [storage.className] : [])));
  const classes = wanted.size > 0 ? await unlessForbidden(cluster.list("StorageClass", undefined)) : [];
  if (classes === "forbidden") return [];
  const names = classes.map(({ metadata }) => metadata.name);
  const hasDefault = classes.some(({ metadata }) => metadata.annotations?.[DEFAULT_CLASS] === "true");
  return [...wanted]
    .filter((name) => (name === undefined ? !hasDefault : !names.includes(name)))
    .map((name) => ({
      path: "runtime.storageClass",
      message: `the cluster has no ${name === undefined ? "default storage class" : `storage class ${quote(name)}`}`,
      fix: names.length === 0 ? "Install a storage provisioner" : suggest(name ?? "", names),
    }));
}

async function nodePortProblems(cluster: Cluster, { place, plan }: Deployment, nodes: readonly SummaryNode[]) {
  const claims = plan.claims.filter((claim) => nodes.some(({ name }) => name === claim.node));
  const services =
    claims.length > 0 ? await unlessForbidden(cluster.list<ApiObject<Service>>("Service", undefined)) : [];
  const taken = (services === "forbidden" ? [] : services)
    .filter((service) => ownerOf(service) !== place.owner)
    .flatMap(({ metadata, spec }) => (spec?.ports ?? []).map(({ nodePort }) => ({ metadata, port: nodePort })));
  return claims
    .flatMap(({ node, port }): Problem[] => {
      const holder = taken.find((each) => each.port === port)?.metadata;
      if (!holder) return [];
      const message = `node port ${port} is held by Service ${holder.namespace}/${holder.name}`;
      return [{ path: node, message, fix: "Free it, or move the network with band" }];
    })
    .slice(0, MAX_NAMES_LISTED);
}

async function problemsInNamespace(cluster: Cluster, deployment: Deployment, room: NamespaceUse): Promise<Problem[]> {
  const { place, plan, previousServers } = deployment;
  const rights = await missingRights(cluster, room);
  if (rights.length > 0) return rights;
  const nodes = plan.nodes.filter(({ site, namespace }) => site === room.site && namespace === room.namespace);
  const objects = await listObjects(cluster, room.namespace, kindsIn(room));
  const own = objects.filter((each) => ownerOf(each) === place.owner);
  const before = previousServers?.[room.site];
  const wasThere = deployment.previous?.rooms.some(
    ({ site, namespace }) => site === room.site && namespace === room.namespace,
  );
  if (wasThere && own.length === 0 && (before ?? cluster.server) !== cluster.server) {
    const message = `the network was made at ${before}, and the kubeconfig now leads to ${cluster.server}, where it is not`;
    return [
      { path: "runtime.context", message, fix: 'Switch the context back. To move the network, use "fabricx restore"' },
    ];
  }
  const hasClaim = ({ dnsName }: SummaryNode) =>
    own.some(({ kind, metadata }) => kind === "PersistentVolumeClaim" && metadata.name === dnsName);
  return [
    ...(await namespaceProblems(cluster, room, place.owner)),
    ...takenNames(deployment, nodes, objects),
    ...(await storageProblems(
      cluster,
      nodes.filter((node) => !hasClaim(node)),
    )),
    ...(await nodePortProblems(cluster, deployment, nodes)),
  ];
}

/** What one cluster says about a deployment. A rendered one is not asked. */
export async function clusterProblems(deployment: Deployment, name: string, site: ClusterSite): Promise<Problem[]> {
  if (site.renderTo !== undefined) return [];
  const cluster = Cluster.at(site.cluster);
  try {
    await cluster.call("GET", "/version", { signal: AbortSignal.timeout(CLUSTER_TIMEOUT_MS) });
    const rooms = deployment.plan.rooms.filter((room) => room.site === name);
    return (await Promise.all(rooms.map((room) => problemsInNamespace(cluster, deployment, room)))).flat();
  } catch (error) {
    if (!(error instanceof RuntimeUnreachableError)) throw error;
    return [{ path: "runtime", message: error.problem, fix: error.fix }];
  }
}
