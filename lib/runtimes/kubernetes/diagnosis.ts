import type { Event } from "kubernetes-types/core/v1.js";
import { printable } from "../../util/text.js";
import { type ApiObject, containerStatusOf, type Pod, type Workload } from "./objects.js";
import type { NodeWorkload } from "./workload.js";

const MAX_EVENTS = 6;
/** The kubelet tries these again for ever, and nothing changes until somebody acts. */
const HOPELESS = ["InvalidImageName", "ErrImageNeverPull", "CreateContainerConfigError"];
/** Any other failure to pull, such as a registry's rate limit, may be over at the kubelet's next try. */
const NO_SUCH_IMAGE = /not found|manifest unknown|access denied|authorization failed|unauthorized/i;

/** The warnings about these objects, a line each. */
export async function readEvents({ cluster, location }: NodeWorkload, names: readonly string[]): Promise<string[]> {
  const about = (name: string) =>
    cluster
      .list<ApiObject<Event>>("Event", location.namespace, { fieldSelector: `involvedObject.name=${name}` })
      .catch(() => []);
  const events = (await Promise.all(names.map(about))).flat();
  const telling = events.filter(
    ({ type, reason }) => (type === "Warning" && reason !== "Unhealthy") || reason === "ExternalProvisioning",
  );
  const lines = telling.map(({ reason, message = "" }) => `  ${reason}: ${printable(message.slice(0, 500))}`);
  return [...new Set(lines)].slice(-MAX_EVENTS);
}

/** How the pod's container last ended, when it has ended more often than `restartsBefore`. */
export function describeCrash(pod: Pod | undefined, restartsBefore: number): string | undefined {
  const { state, lastState, restartCount = 0 } = containerStatusOf(pod) ?? {};
  const ended =
    state?.terminated ?? (restartCount > restartsBefore || state?.waiting ? lastState?.terminated : undefined);
  if (!ended) return undefined;
  return ended.reason === "OOMKilled"
    ? "ran out of memory as it started (raise its memoryMegabytes in resources)"
    : `stopped as it started, with exit code ${ended.exitCode}`;
}

/** Why a pod has no running container, and whether waiting could help. */
export function whyNotRunning(workload: Workload, pod: Pod | undefined): { cause: string; isHopeless: boolean } {
  const waiting = containerStatusOf(pod)?.state?.waiting;
  const failed = [...(pod?.status?.conditions ?? []), ...(workload.status?.conditions ?? [])].find(
    ({ type, status }) =>
      (type === "PodScheduled" && status === "False") || (type === "ReplicaFailure" && status === "True"),
  );
  const { reason = "", message = "" } = waiting ?? {};
  const isPulling = reason === "ErrImagePull" || reason === "ImagePullBackOff";
  const isHopeless = HOPELESS.includes(reason) || (isPulling && NO_SUCH_IMAGE.test(message));
  const cause = waiting
    ? `its pod is in ${[waiting.reason, waiting.message].filter(Boolean).join(": ")}`
    : failed
      ? `its pod cannot be ${pod ? "scheduled" : "made"}: ${failed.message}`
      : pod
        ? "its pod is pending"
        : "Kubernetes has made no pod for it";
  return { cause: printable(cause.slice(0, 600)).replace(/\.$/, ""), isHopeless };
}
