import * as pulumi from "@pulumi/pulumi";
import { FabricXError } from "../lib/util/errors.js";
// What Pulumi's SDK does, and does not promise to. lib/os/pulumi-internals.ts has the same for its CLI and engine.
// tests/unit/components/internals.test.mjs holds each of these against the installed SDK.

export type ResourceSet = ReadonlySet<pulumi.Resource>;

/** What an output holds. The SDK's types hide this, but its versions rely on it to work side by side. */
interface Parts {
  allResources(): Promise<ResourceSet>;
  promise(withUnknowns?: boolean): Promise<unknown>;
  readonly isKnown: Promise<boolean>;
  readonly isSecret: Promise<boolean>;
}

const partsOf = (output: pulumi.Output<unknown>) => output as unknown as Parts;

/** The same value at the same time, but what takes it as an input does not record where it came from. */
export function unrecorded<T>(output: pulumi.Output<T>): pulumi.Output<T> {
  const parts = partsOf(output);
  const Output = pulumi.Output as unknown as new (...parts: unknown[]) => pulumi.Output<T>;
  return new Output([], parts.promise(true), parts.isKnown, parts.isSecret, Promise.resolve([]));
}

/** `undefined` when a preview does not know it. */
export function resolvedValue<T>(output: pulumi.Output<T>): Promise<T | undefined> {
  return partsOf(output).promise() as Promise<T | undefined>;
}

/**
 * Pulumi stores a dynamic provider's code with each resource, and deletes with the stored copy.
 * This text only loads the installed library, so state stays small and old resources get new fixes.
 */
function providerText(kind: string): string {
  const load = `require("module").createRequire(process.cwd()+"/")("pulumi-fabric-x/providers")`;
  return `exports.handler=()=>${load}.provider("${kind}")`;
}

class DynamicResource extends pulumi.CustomResource {}

/** Pulumi stores the call stack of each declaration. These point only into the library, and would take an eighth of the state. */
function withoutCallStack<T>(declare: () => T): T {
  const original = Object.getOwnPropertyDescriptor(Error, "prepareStackTrace");
  Error.prepareStackTrace = () => "";
  try {
    return declare();
  } finally {
    Object.defineProperty(Error, "prepareStackTrace", original ?? { value: undefined });
  }
}

/** Throws the error as one that Pulumi prints without a stack. */
export function asRunError<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof FabricXError)) throw error;
    // Pulumi still formats it for its trace, and Node 20 can take half a minute to colour a stack that passes through the SDK.
    throw Object.assign(error, { __pulumiRunError: true, stack: String(error) });
  }
}

/** The resources that an output comes from. */
export function sourcesOf(output: pulumi.Output<unknown>): Promise<ResourceSet> {
  return partsOf(output).allResources();
}

/** Inputs as a mock is given them, with each secret's wrapper taken off. */
export function withoutSecretMarks(inputs: object): unknown {
  return JSON.parse(JSON.stringify(inputs), (_key, value: unknown) => pulumi.runtime.unwrapRpcSecret(value) as unknown);
}

export const DYNAMIC_TYPE_PREFIX = "pulumi-nodejs:dynamic/fabric-x:";

/** What `pulumi.dynamic.Resource` declares, without serialising the provider. */
export function declareDynamic(
  kind: string,
  name: string,
  props: pulumi.Inputs,
  options: pulumi.CustomResourceOptions,
) {
  const type = DYNAMIC_TYPE_PREFIX + kind;
  return withoutCallStack(() => new DynamicResource(type, name, { ...props, __provider: providerText(kind) }, options));
}
