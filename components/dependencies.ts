import * as pulumi from "@pulumi/pulumi";
import { resolvedValue, type ResourceSet, sourcesOf, unrecorded } from "./pulumi-internals.js";

// After a delete that fails or is refused, Pulumi walks every path through the recorded dependencies, not every resource.
// With all that inputs imply, that is billions for four parties. So a resource records none that another one implies.

const ancestors = new WeakMap<pulumi.Resource, Promise<ResourceSet>>();

/**
 * What must be done first. It is never an output, because the SDK searches an output's value for unknowns, and from one
 * resource it reaches all the others.
 */
export type Earlier = Promise<pulumi.Resource[]>;

export async function together(...lists: (Earlier | readonly pulumi.Resource[])[]): Earlier {
  return (await Promise.all(lists.map((each) => Promise.resolve(each)))).flat();
}

/** The resources that a `dependsOn` names. */
export async function resourcesIn(given: unknown): Earlier {
  if (pulumi.Output.isInstance(given))
    return [...(await sourcesOf(given)), ...(await resourcesIn(resolvedValue(given)))];
  if (given instanceof Promise) return resourcesIn(await given);
  if (Array.isArray(given)) return together(...given.map(resourcesIn));
  return given ? [given as pulumi.Resource] : [];
}

/** Keeps the shape, so that a secret or unknown part does not make the whole so. */
function detach(value: unknown, sources: Promise<ResourceSet>[]): unknown {
  if (pulumi.Output.isInstance(value)) {
    sources.push(sourcesOf(value));
    return unrecorded(value);
  }
  if (Array.isArray(value)) return value.map((item) => detach(item, sources));
  if (typeof value !== "object" || value === null || value instanceof Promise) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, detach(item, sources)]));
}

async function reduce(sources: readonly Promise<Iterable<pulumi.Resource>>[]) {
  const direct = [...new Set((await Promise.all(sources)).flatMap((each) => [...each]))];
  const above = await Promise.all(direct.flatMap((each) => ancestors.get(each) ?? []));
  const implied = new Set(above.flatMap((each) => [...each]));
  return { nearest: direct.filter((each) => !implied.has(each)), all: new Set([...direct, ...implied]) };
}

/** Declares a resource that comes after all that its inputs and `dependsOn` name, and records only the nearest. */
export function withNearestDependencies<R extends pulumi.Resource>(
  inputs: pulumi.Inputs,
  dependsOn: pulumi.ResourceOptions["dependsOn"],
  declare: (inputs: pulumi.Inputs, dependsOn: Earlier) => R,
): R {
  const sources: Promise<ResourceSet>[] = [];
  const detached = detach(inputs, sources) as pulumi.Inputs;
  const reduced = reduce([...sources, resourcesIn(dependsOn)]);
  const resource = declare(
    detached,
    reduced.then(({ nearest }) => nearest),
  );
  ancestors.set(
    resource,
    reduced.then(({ all }) => all),
  );
  return resource;
}
