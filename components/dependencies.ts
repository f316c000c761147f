import * as pulumi from "@pulumi/pulumi";

// After a delete that fails or is refused, Pulumi walks every path through the recorded dependencies, not every resource.
// With all that inputs imply, that is billions for four parties. So a resource records none that another one implies.

type Resources = ReadonlySet<pulumi.Resource>;

/** What an output holds. The SDK's types hide this, but its versions rely on it to work side by side. */
interface Parts {
  allResources(): Promise<Resources>;
  promise(withUnknowns?: boolean): Promise<unknown>;
  readonly isKnown: Promise<boolean>;
  readonly isSecret: Promise<boolean>;
}

const partsOf = (output: pulumi.Output<unknown>) => output as unknown as Parts;
const ancestors = new WeakMap<pulumi.Resource, Promise<Resources>>();

/** The same value at the same time, but what takes it as an input does not record where it came from. */
export function unrecorded<T>(output: pulumi.Output<T>): pulumi.Output<T> {
  const parts = partsOf(output);
  const Output = pulumi.Output as unknown as new (...parts: unknown[]) => pulumi.Output<T>;
  return new Output([], parts.promise(true), parts.isKnown, parts.isSecret, Promise.resolve([]));
}

/** Keeps the shape, so that a secret or unknown part does not make the whole so. */
function detach(value: unknown, sources: Promise<Resources>[]): unknown {
  if (pulumi.Output.isInstance(value)) {
    sources.push(partsOf(value).allResources());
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
  declare: (inputs: pulumi.Inputs, dependsOn: Promise<pulumi.Resource[]>) => R,
): R {
  const sources: Promise<Resources>[] = [];
  const detached = detach(inputs, sources) as pulumi.Inputs;
  const named = partsOf(pulumi.output(dependsOn));
  const listed = named.promise().then((value) => [value ?? []].flat() as pulumi.Resource[]);
  const reduced = reduce([...sources, named.allResources(), listed]);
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
