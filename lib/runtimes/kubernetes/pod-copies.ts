import { POSTGRES_COMMAND } from "../../node-config/command.js";
import { LOOPBACK } from "../../os/sockets.js";
import { LABELS } from "../contract/labels.js";
import { CONFIG_VOLUME, CONTAINER, type Container, type Labels, type PodSpec, projectionsOf } from "./objects.js";
import { type PodRecipe, type SavedObject, workloadIn } from "./recipe.js";
import { keyOfFile, PROGRAMS_IN_IMAGES, STAMP_FILE, START_SCRIPT, startCommand } from "./start-script.js";

/** Where a drill's pods go, and what they are told of each other. */
export interface Enclosure {
  readonly namespace: string;
  readonly labels: Labels;
  readonly hostAliases: readonly { readonly ip: string; readonly hostnames: readonly string[] }[];
  /** A recipe of that namespace, which says how pods get machines, images and volumes there. */
  readonly native: PodRecipe;
}

const containerOf = ({ containers }: PodSpec) => containers.find(({ name }) => name === CONTAINER)!;
const claimIn = (recipe: PodRecipe) => recipe.find(({ kind }) => kind === "PersistentVolumeClaim");

function withPodSpec(recipe: PodRecipe, spec: PodSpec): PodRecipe {
  const workload = workloadIn(recipe);
  return [...recipe.slice(0, -1), { ...workload, spec: { ...workload.spec, template: { metadata: {}, spec } } }];
}

/** A sidecar's recipe, made over to run Postgres. */
export function asPostgresPod(recipe: PodRecipe, image: string, port: number, paths: readonly string[]): PodRecipe {
  const { spec } = workloadIn(recipe).spec.template;
  const { user } = PROGRAMS_IN_IMAGES.postgres!;
  const container: Container = {
    ...containerOf(spec),
    image,
    command: startCommand(POSTGRES_COMMAND),
    args: POSTGRES_COMMAND.args,
    env: [],
    startupProbe: { ...(containerOf(spec).startupProbe as object), tcpSocket: { port } },
  };
  const items = [START_SCRIPT, STAMP_FILE, ...paths].map((path) => ({ key: keyOfFile(path), path }));
  const volumes = spec.volumes.map((volume) =>
    volume.name === CONFIG_VOLUME
      ? { ...volume, projected: { ...volume.projected, sources: [{ secret: { name: "", items } }] } }
      : volume,
  );
  const given = spec.securityContext as { runAsUser?: number };
  const ids = given.runAsUser !== undefined && { runAsUser: user, runAsGroup: user, fsGroup: user };
  const securityContext = { ...given, ...ids };
  return withPodSpec(recipe, { ...spec, containers: [container], volumes, securityContext });
}

/** Only what is named here carries over, so no volume, label or host entry of the live pod does. */
export function enclosedPod(
  recipe: PodRecipe,
  name: string,
  port: { name: string; containerPort: number },
  enclosure: Enclosure,
): PodRecipe {
  const { namespace, hostAliases, native } = enclosure;
  const workload = workloadIn(recipe);
  const { spec } = workload.spec.template;
  const { nodeSelector, tolerations, imagePullSecrets } = workloadIn(native).spec.template.spec;
  const { image, command, args, env, workingDir, resources, securityContext, startupProbe, volumeMounts } =
    containerOf(spec);
  const labels = { ...enclosure.labels, [LABELS.node]: name };
  const metadata = { name, namespace, labels };

  const claim = claimIn(recipe);
  const config = spec.volumes.find((volume) => volume.name === CONFIG_VOLUME)!;
  const items = projectionsOf(workload).flatMap((source) => source.items);
  const data = spec.volumes.find(({ persistentVolumeClaim }) => persistentVolumeClaim);
  const volumes = [
    { ...config, projected: { ...config.projected, sources: [{ secret: { name, items } }] } },
    ...(claim && data ? [{ name: data.name, persistentVolumeClaim: { claimName: name } }] : []),
  ];
  const container = {
    name: CONTAINER,
    image,
    command,
    args,
    env,
    workingDir,
    resources,
    securityContext,
    startupProbe,
    ports: [port],
    volumeMounts: volumeMounts?.filter((mount) => volumes.some((volume) => volume.name === mount.name)),
  };
  const pod = {
    containers: [container],
    volumes,
    hostAliases,
    nodeSelector,
    tolerations,
    imagePullSecrets,
    securityContext: spec.securityContext,
    shareProcessNamespace: true,
    terminationGracePeriodSeconds: 1,
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    // No name resolves but those of the copy.
    dnsPolicy: "None",
    dnsConfig: { nameservers: [LOOPBACK] },
  };
  const storageClassName = claimIn(native)?.spec?.storageClassName;
  const controller = workload.kind === "StatefulSet" ? { serviceName: name, podManagementPolicy: "Parallel" } : {};
  const objects: SavedObject[] = [
    { kind: "Secret", metadata },
    ...(claim ? [{ ...claim, metadata, spec: { ...claim.spec, storageClassName } }] : []),
    {
      kind: workload.kind,
      metadata,
      spec: {
        ...controller,
        replicas: 0,
        selector: { matchLabels: labels },
        template: { metadata: { labels }, spec: pod },
      },
    },
  ];
  return objects;
}
