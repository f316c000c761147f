import type { Network } from "../../model/network.js";
import type { StoredResource } from "../../runtimes/contract/restoring.js";
import { nodesByRuntime } from "../../runtimes/registry.js";
import { StateFile } from "../state-file.js";

// A restore makes containers and volumes again without Pulumi. Its state must learn of them, or the next `up` would
// try to make a second of the same name.

interface State {
  readonly checkpoint?: { readonly latest?: { resources?: StoredResource[] } };
}

const resourcesOf = (state: State) => state.checkpoint?.latest?.resources ?? [];

export function storedResources(state: string | undefined): readonly StoredResource[] {
  return resourcesOf(JSON.parse(state ?? "{}") as State);
}

const urnsOf = (resources: readonly StoredResource[]) => new Set(resources.map(({ urn }) => urn));

/** Adds resources at the end of a state. Pulumi refuses one that names a resource which does not come before it. */
function addResources(resources: StoredResource[], added: readonly StoredResource[]): void {
  const present = urnsOf(resources);
  for (const resource of added) {
    if (resource.parent && !present.has(resource.parent)) continue;
    const dependencies = resource.dependencies?.filter((urn) => present.has(urn));
    resources.push(Object.assign({}, resource, { dependencies, propertyDependencies: undefined }));
    present.add(resource.urn);
  }
}

/**
 * Gives what was made again its new id in the state. What a refresh has dropped from the state while it was gone gets
 * its record back from `savedState`, the backup's.
 */
export async function recordRemade(file: StateFile | undefined, savedState: string | undefined, { nodes }: Network) {
  const before = file?.read();
  if (before === undefined) return;
  const parsed = JSON.parse(before) as State;
  const recorded = resourcesOf(parsed);
  const recordedUrns = urnsOf(recorded);
  const dropped = storedResources(savedState).filter(({ urn }) => !recordedUrns.has(urn));
  const ids = new Map<StoredResource, string>();
  for (const [runtime, own] of nodesByRuntime(nodes)) {
    const found = await (await runtime.restoring()).findResources?.(own, [...recorded, ...dropped]);
    for (const [resource, id] of found ?? []) ids.set(resource, id);
  }
  const hasProvider = ({ provider }: StoredResource) => recorded.some(({ urn, id }) => provider === `${urn}::${id}`);
  const returning = dropped.filter((each) => ids.has(each) && hasProvider(each));
  addResources(recorded, returning);
  let state = returning.length > 0 ? JSON.stringify(parsed, null, 4) : before;
  // Other resources hold the id too. One that is only a name stays as it is.
  for (const [{ id: old }, id] of ids) if (old && /^[0-9a-f]{64}$/.test(old)) state = state.replaceAll(old, id);
  if (state !== before) file?.write(state);
}
