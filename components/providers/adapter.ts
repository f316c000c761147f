import type { Eventually, Refusable, ResourceSteps } from "../../lib/deploy/resource.js";
import { isKnown } from "../../lib/os/pulumi-internals.js";
import { digestOf } from "../../lib/util/digest.js";
import { FabricXError } from "../../lib/util/errors.js";

/** Pulumi fails on an `undefined`, and only after the work is done. */
const asJson = <T>(value: T) => JSON.parse(JSON.stringify(value)) as T;

/** Pulumi prints the stack of whatever some steps throw. */
async function withoutStack<T>(step: () => Eventually<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (error instanceof FabricXError) error.stack = "";
    throw error;
  }
}

/** One process serves one run, and Pulumi checks all that the program declares before it deletes what was replaced. */
const declaredSubjects = new Set<string>();

/** Gives a provider the shape that Pulumi's dynamic provider process calls. */
export function adapt<Inputs extends object, Outputs extends object>(
  kind: string,
  provider: ResourceSteps<Inputs, Outputs>,
) {
  const subjectOf = (values: Inputs | Outputs) => digestOf([kind, provider.subject?.(values)]);
  return {
    async check(olds: Inputs, news: Inputs & Refusable) {
      if (news.refusal && isKnown(news.refusal)) return { failures: [{ property: "", reason: news.refusal }] };
      if (provider.subject) declaredSubjects.add(subjectOf(news));
      try {
        const inputs = await provider.check?.(Object.keys(olds).length === 0 ? undefined : olds, news);
        return { inputs: asJson(inputs ?? news) };
      } catch (error) {
        if (error instanceof FabricXError) return { failures: [{ property: "", reason: error.message }] };
        throw error;
      }
    },
    async diff(_id: string, olds: Outputs, news: Inputs) {
      const verdict = await withoutStack(() => provider.diff(olds, news));
      const replaces = verdict === "replace" ? ["node"] : [];
      return { changes: verdict !== "same", replaces, deleteBeforeReplace: true };
    },
    create: async (news: Inputs) => ({ id: kind.toLowerCase(), outs: asJson(await provider.create(news)) }),
    update: async (_id: string, olds: Outputs, news: Inputs) => ({
      outs: asJson(await (provider.update ? provider.update(olds, news) : provider.create(news))),
    }),
    read: async (id: string, olds: Outputs) => ({
      id,
      props: asJson(await withoutStack(() => provider.read?.(olds) ?? olds)),
    }),
    async delete(_id: string, olds: Outputs) {
      if (!declaredSubjects.has(subjectOf(olds))) await withoutStack(() => provider.delete?.(olds));
    },
  };
}
