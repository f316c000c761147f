import { hostname } from "node:os";
import type { Stack } from "@pulumi/pulumi/automation/index.js";
import { selectNodes } from "../../lib/manifest/selection.js";
import { listNetworks, openNetwork } from "../../lib/manifest/store.js";
import { isPulumiProcess, lockHoldersIn } from "../../lib/os/pulumi-internals.js";
import { capabilitiesOf, driverOf } from "../../lib/runtimes/nodes.js";
import { RUNTIMES } from "../../lib/runtimes/registry.js";
import { FabricXError } from "../../lib/util/errors.js";
import { pollUntil } from "../../lib/util/wait.js";
import { type ExportedState, ofKind, exportedResources } from "./exported-state.js";

/** An engine whose parent was killed ends by itself within a second or two. */
const ORPHAN_WAIT_MS = 8000;

async function removeUnrecorded(state: ExportedState): Promise<void> {
  const resources = exportedResources(state);
  const recorded = new Set(resources.map(({ id }) => id));
  for (const { outputs } of ofKind(resources, "Layout")) {
    for (const runtime of RUNTIMES) {
      await (await runtime.deploying()).removeUnrecorded?.(outputs, recorded);
    }
  }
}

export function stackIsBusy(stack: Stack, holder = ""): FabricXError {
  return new FabricXError(
    `Another run is changing stack ${stack.name}${holder}. Wait for it to end. ` +
      'If it is dead, as after a cancelled CI job, run "fabricx unlock STACK".',
  );
}

/** Only of a run on this machine can it be told that it is dead. */
export async function refuseIfHolderMayLive(stack: Stack, lockError: string): Promise<void> {
  for (const { host, pid } of lockHoldersIn(lockError)) {
    if (host === hostname() && (await pollUntil(() => !isPulumiProcess(pid), ORPHAN_WAIT_MS, 100))) continue;
    throw stackIsBusy(stack, ` (pid ${pid} on ${host})`);
  }
}

/** Clears what a killed run left: its lock, and its half-done steps, which are all safe to repeat. */
export async function recoverFromKilledRun(stack: Stack): Promise<void> {
  const state = await stack.exportStack();
  const deployment = state.deployment as { pending_operations?: unknown[] };
  await removeUnrecorded(state);
  await stack.cancel();
  if (deployment.pending_operations?.length) {
    await stack.importStack({ ...state, deployment: { ...deployment, pending_operations: [] } });
  }
}

/** Only a refresh tells Pulumi that a container or a workload is gone. */
export async function lacksContainers(network: string): Promise<boolean> {
  if (!listNetworks().includes(network)) return false;
  const containers = selectNodes(openNetwork(network, undefined, { evenIfWaiting: true }), []).filter(
    (node) => !capabilitiesOf(node).isLocal,
  );
  const states = await Promise.all(
    containers.map((node) =>
      driverOf(node)
        .state()
        .catch(() => undefined),
    ),
  );
  return states.includes("missing");
}
