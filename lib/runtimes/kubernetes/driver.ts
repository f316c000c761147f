import type { WorkloadLocation } from "../../model/locations.js";
import { DATA_PATH } from "../../node-config/paths.js";
import { FabricXError } from "../../util/errors.js";
import { pollUntil, sleep } from "../../util/wait.js";
import { type DiskUse, measureInside } from "../contract/disk-use.js";
import {
  type FileSize,
  type Hold,
  type Installation,
  type InstalledFiles,
  type LogOptions,
  type NodeDriver,
  STOP_TIMEOUT_SECONDS,
} from "../contract/driver.js";
import { listInside } from "../contract/inside.js";
import { describeCrash, readEvents, whyNotRunning } from "./diagnosis.js";
import { CONTAINER, containerStatusOf, type FileHolder, pathOf, type Pod, projectionsOf } from "./objects.js";
import { HOLD_FILE } from "./start-script.js";
import { currentPod, isRunning, NodeWorkload } from "./workload.js";

const POLL_MS = 400;
/** The node's own time to stop, and the kubelet's to clear the pod away. */
const GONE_TIMEOUT_MS = (STOP_TIMEOUT_SECONDS + 90) * 1000;
/** With none at all, the next pod would start before the kubelet has ended this one. */
const ABORT_GRACE_SECONDS = 1;

/** A node as a StatefulSet or a Deployment that Pulumi's Kubernetes provider made. */
export class PodDriver implements NodeDriver {
  readonly pollMs = POLL_MS;
  readonly #workload: NodeWorkload;

  constructor(private readonly location: WorkloadLocation) {
    this.#workload = new NodeWorkload(location);
  }

  get hostName(): string {
    return this.location.workload;
  }

  get dataPlace(): string {
    return `volume ${this.location.workload}`;
  }

  async state(): ReturnType<NodeDriver["state"]> {
    const found = await this.#workload.read();
    if (!found) return "missing";
    return found.spec.replicas > 0 && (await this.#workload.pods(found)).some(isRunning) ? "running" : "stopped";
  }

  async runId(): Promise<string | undefined> {
    return containerStatusOf((await this.#workload.pods()).find(isRunning))?.containerID;
  }

  /** Deleting the pod takes fewer rights than entering it, and the kubelet adds no wait as it does after a crash. */
  async abort(runId: string): Promise<void> {
    const pods = await this.#workload.pods(await this.#workload.require());
    const pod = pods.find((each) => containerStatusOf(each)?.containerID === runId);
    if (pod) await this.#workload.cluster.remove({ ...pod, kind: "Pod" }, ABORT_GRACE_SECONDS);
  }

  async #currentPod(): Promise<Pod | undefined> {
    const found = await this.#workload.require();
    return currentPod(found, await this.#workload.pods(found));
  }

  /** The pod's startup probe has found the port open. */
  async isListening(): Promise<boolean> {
    return containerStatusOf(await this.#currentPod())?.started === true;
  }

  async exec(command: readonly string[], write: (chunk: Buffer) => void): Promise<number> {
    const pod = await this.#workload.runningPod();
    if (!pod) throw new FabricXError(`${this.location.workload} has no running pod. See "fabricx status".`);
    const { Channel, runCommand } = await import("./streams.js");
    return runCommand(pod, command, (chunk, channel) => channel === Channel.stdout && write(chunk));
  }

  async #succeeds(script: string): Promise<boolean> {
    return (await this.exec(["/bin/bash", "-c", script], () => {})) === 0;
  }

  async #mustRun(script: string): Promise<void> {
    if (await this.#succeeds(script)) return;
    throw new FabricXError(`The files on ${this.dataPlace} cannot be changed. Check its disk.`);
  }

  readonly hold: Hold = {
    isHeld: async () => {
      const pod = (await this.#workload.pods()).find(isRunning);
      return pod !== undefined && !containerStatusOf(pod)?.started && this.#succeeds(`[[ -e ${HOLD_FILE} ]]`);
    },
    emptyStore: () => this.#mustRun(`[[ ! -e ${HOLD_FILE} ]] || rm -rf ${DATA_PATH}`),
    release: () => this.#mustRun(`rm -f ${HOLD_FILE}`),
  };

  /** Pulumi declares the files, so this only puts back what differs. The pod writes and checks its stamp by itself. */
  async install({ files }: Installation): Promise<void> {
    const installed = await this.installedFiles();
    for (const { kind, name, items } of projectionsOf(await this.#workload.require())) {
      const changed = items.filter(({ path }) => files[path] && !installed[path]?.equals(files[path]));
      if (changed.length === 0) continue;
      const isText = (content: Buffer) => kind === "ConfigMap" && Buffer.from(content.toString()).equals(content);
      const body: Record<string, Record<string, string>> = {};
      for (const { key, path } of changed) {
        const content = files[path]!;
        const field = kind === "Secret" || isText(content) ? "data" : "binaryData";
        (body[field] ??= {})[key] = content.toString(isText(content) ? "utf8" : "base64");
      }
      if (await this.#workload.cluster.merge(pathOf(kind, this.location.namespace, name), body)) continue;
      throw new FabricXError(`${kind} ${name} is gone. Run "up --refresh" to make it again.`);
    }
  }

  async installedFiles({ forCertificates = false } = {}): Promise<InstalledFiles> {
    const found = await this.#workload.read();
    const read = async ({ kind, name, items }: ReturnType<typeof projectionsOf>[number]) => {
      const { data, binaryData } =
        (await this.#workload.cluster.get<FileHolder>(kind, this.location.namespace, name)) ?? {};
      return items.flatMap(({ key, path }): [string, Buffer][] => {
        const text = data?.[key] ?? binaryData?.[key];
        const isEncoded = kind === "Secret" || binaryData?.[key] !== undefined;
        return text === undefined ? [] : [[path, Buffer.from(text, isEncoded ? "base64" : "utf8")]];
      });
    };
    const wanted = (found ? projectionsOf(found) : []).filter(({ kind }) => !forCertificates || kind !== "Secret");
    return Object.fromEntries((await Promise.all(wanted.map(read))).flat());
  }

  stamp(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  async #removePods(find: () => Promise<Pod[]>, mustAsk: boolean): Promise<void> {
    const isGone = async () => {
      const pods = await find();
      const unasked = pods.filter(({ metadata }) => mustAsk && !metadata.deletionTimestamp);
      await Promise.all(unasked.map((pod) => this.#workload.cluster.remove(pod)));
      return pods.length === 0;
    };
    if (await pollUntil(isGone, GONE_TIMEOUT_MS, POLL_MS)) return;
    const { workload, namespace } = this.location;
    throw new FabricXError(
      `A pod of ${workload} did not end in ${GONE_TIMEOUT_MS / 1000} s. Its machine may be lost: see "kubectl -n ${namespace} get pods -o wide".`,
    );
  }

  #removeVolumePod(): Promise<void> {
    const { cluster, volumePodName } = this.#workload;
    const find = async () =>
      [await cluster.get<Pod>("Pod", this.location.namespace, volumePodName)].flatMap((pod) => pod ?? []);
    return this.location.controller === "StatefulSet" ? this.#removePods(find, true) : Promise.resolve();
  }

  async start(): Promise<void> {
    const found = await this.#workload.require();
    await this.#removeVolumePod();
    if (found.spec.replicas === 0) await this.#workload.scale(1);
    // The kubelet would wait up to five minutes before it tries such a pod again.
    const backingOff = (await this.#workload.pods(found)).filter((pod) =>
      /BackOff$/.test(containerStatusOf(pod)?.state?.waiting?.reason ?? ""),
    );
    await Promise.all(backingOff.map((pod) => this.#workload.cluster.remove(pod)));
  }

  async follow(listenTimeoutMs: number): Promise<string | undefined> {
    const { startTimeoutSeconds, workload } = this.location;
    const since = performance.now();
    let runningSince: number | undefined;
    const restartsBefore = new Map<string | undefined, number>();
    for (; ; await sleep(POLL_MS)) {
      const found = await this.#workload.require();
      const pod = currentPod(found, await this.#workload.pods(found));
      const { started, restartCount = 0 } = containerStatusOf(pod) ?? {};
      if (started) return undefined;
      if (!restartsBefore.has(pod?.metadata.uid)) restartsBefore.set(pod?.metadata.uid, restartCount);
      const crash = describeCrash(pod, restartsBefore.get(pod?.metadata.uid)!);
      if (crash) return crash;
      if (isRunning(pod)) {
        runningSince ??= performance.now();
        if (performance.now() - runningSince > listenTimeoutMs)
          return `did not open its port in ${listenTimeoutMs / 1000} s`;
        continue;
      }
      const { cause, isHopeless } = whyNotRunning(found, pod);
      if (!isHopeless && performance.now() - since < startTimeoutSeconds * 1000) continue;
      const events = await readEvents(this.#workload, [workload, ...(pod ? [pod.metadata.name] : [])]);
      const advice = isHopeless ? "Correct that" : "Correct that, or raise runtime.startTimeoutSeconds,";
      throw new FabricXError(
        [`${workload} did not start: ${cause}. ${advice} and run "up" again.`, ...events].join("\n"),
      );
    }
  }

  async stop(): Promise<void> {
    const found = await this.#workload.read();
    if (!found) return;
    if (found.spec.replicas > 0) await this.#workload.scale(0);
    await this.#removePods(() => this.#workload.pods(found), false);
  }

  async remove(): Promise<void> {
    if (await this.#workload.read()) await this.#removeVolumePod();
  }

  async logs({ lines, follow }: LogOptions, write: (chunk: Buffer) => void): Promise<void> {
    const { workload, namespace } = this.location;
    const pods = await this.#workload.pods(await this.#workload.require());
    const pod = pods.find(({ metadata }) => !metadata.deletionTimestamp) ?? pods[0];
    if (!pod) throw new FabricXError(`${workload} is stopped, and Kubernetes keeps no log of a pod that is gone.`);
    const query = { container: CONTAINER, tailLines: lines, follow: follow !== undefined };
    const path = `${pathOf("Pod", namespace, pod.metadata.name)}/log`;
    try {
      for await (const chunk of (await this.#workload.cluster.open("GET", path, { query, signal: follow })) ?? []) {
        write(chunk as Buffer);
      }
    } catch (error) {
      if (!follow?.aborted) throw error;
    }
  }

  diskUse(): Promise<DiskUse> {
    return measureInside((command, write) => this.exec(command, write));
  }

  listFiles(folder: string): Promise<FileSize[]> {
    return listInside((command, write) => this.exec(command, write), folder);
  }
}
