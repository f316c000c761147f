import { FabricXError } from "../../util/errors.js";
import { sleep } from "../../util/wait.js";
import { LABELS } from "../contract/labels.js";
import { readEvents, whyNotRunning } from "./diagnosis.js";
import { CONTAINER, type Pod, type Workload } from "./objects.js";
import type { PodAddress } from "./streams.js";
import { isRunning, type NodeWorkload } from "./workload.js";

const POLL_MS = 400;
/** It ends by itself a minute after the last shell in it has, and so lets go of the volume. */
const WAIT_WHILE_USED = `trap exit TERM; idle=0
while ((idle++ < 60)); do sleep 1 & wait; all=(/proc/[0-9]*); ((\${#all[@]} < 2)) || idle=0; done`;

function volumePodSpec(node: NodeWorkload, workload: Workload, machine: string | undefined) {
  const { namespace, owner, controller } = node.location;
  const { containers, volumes, securityContext, nodeSelector, tolerations, imagePullSecrets } =
    workload.spec.template.spec;
  const { image, workingDir, resources, volumeMounts, ...own } = containers.find(({ name }) => name === CONTAINER)!;
  const claims = volumes.filter(({ persistentVolumeClaim }) => persistentVolumeClaim);
  const container = {
    name: CONTAINER,
    image,
    workingDir,
    resources,
    securityContext: own.securityContext,
    command: ["/bin/bash", "-c", WAIT_WHILE_USED],
    volumeMounts: volumeMounts?.filter((mount) => claims.some(({ name }) => name === mount.name)),
  };
  const ownerReferences = [
    { apiVersion: "apps/v1", kind: controller, name: workload.metadata.name, uid: workload.metadata.uid! },
  ];
  return {
    kind: "Pod" as const,
    metadata: { name: node.volumePodName, namespace, labels: { [LABELS.owner]: owner }, ownerReferences },
    spec: {
      containers: [container],
      volumes: claims,
      securityContext,
      nodeSelector,
      tolerations,
      imagePullSecrets,
      restartPolicy: "Never",
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      // A volume can be attached to one machine at a time, and a pod that keeps crashing still holds it.
      nodeName: machine,
      terminationGracePeriodSeconds: 1,
    },
  };
}

/** A pod with the node's image and claim, in which its files can be reached while it does not run. */
export async function volumePod(node: NodeWorkload): Promise<PodAddress> {
  const { cluster, volumePodName, location } = node;
  const workload = await node.require();
  const deadline = performance.now() + location.startTimeoutSeconds * 1000;
  for (; ; await sleep(POLL_MS)) {
    const pod = await cluster.get<Pod>("Pod", location.namespace, volumePodName);
    if (isRunning(pod)) return node.addressOf(volumePodName);
    const { cause, isHopeless } = whyNotRunning(workload, pod);
    if (isHopeless || performance.now() > deadline) {
      const events = await readEvents(node, [volumePodName, location.workload]);
      throw new FabricXError([`The volume of ${location.workload} cannot be reached: ${cause}.`, ...events].join("\n"));
    }
    if (!pod) await cluster.apply(volumePodSpec(node, workload, (await node.pods(workload))[0]?.spec?.nodeName));
    else if (pod.status?.phase !== "Pending") await cluster.remove({ ...pod, kind: "Pod" });
  }
}
