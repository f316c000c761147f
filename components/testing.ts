import * as pulumi from "@pulumi/pulumi";
import { sharedChannel } from "../lib/consortium/resources/channel.js";
import { sharedOpening } from "../lib/consortium/resources/opening.js";
import { createGenesis } from "../lib/deploy/resources/channel.js";
import { authority, identity } from "../lib/deploy/resources/keys.js";
import { revocations } from "../lib/deploy/resources/revocations.js";
import { secret } from "../lib/deploy/resources/secret.js";
import type { InputsOf, Kind } from "./providers/index.js";
import { DYNAMIC_TYPE_PREFIX, withoutSecretMarks } from "./pulumi-internals.js";

type Answers = { readonly [K in Kind]?: (inputs: InputsOf<K>) => object | Promise<object> };

/** Keys and the genesis block are made as `up` makes them, in memory. Whatever would touch the world is skipped. */
function answers(): Answers {
  const genesisBlocks = new Map<string, string>();
  return {
    Layout: ({ plan }) => ({
      place: { network: plan.network, owner: "mock" },
      bridgeAddress: "",
      snapSites: [],
      podmanSites: [],
    }),
    async Authority(inputs) {
      const { keys, organisation } = await authority.create(inputs);
      return { keys: pulumi.secret(keys), organisation };
    },
    async Identity(inputs) {
      const made = await identity.create(inputs);
      return { identity: pulumi.secret(made.identity), issued: made.issued };
    },
    Revocations: (inputs) => revocations.create(inputs),
    Secret: async (inputs) => ({ value: pulumi.secret((await secret.create(inputs)).value) }),
    Channel(inputs) {
      const genesis = createGenesis(inputs);
      genesisBlocks.set(inputs.place.network, genesis.genesisBlock);
      return { ...genesis, founders: pulumi.secret(genesis.founders) };
    },
    Seat: ({ place }) => ({ configBlock: genesisBlocks.get(place.network) }),
    Closing: ({ place }) => ({ configBlock: genesisBlocks.get(place.network) }),
    // A consortium stays as a first `up` leaves it when the others have yet to publish.
    async SharedChannel(inputs) {
      const checked = await sharedChannel.check!(undefined, { ...inputs, sources: {} });
      return { ...checked, seed: undefined, signers: undefined, founders: pulumi.secret(inputs.signers) };
    },
    SharedOpening: (inputs) => sharedOpening.create({ ...inputs, genesisHash: "" }),
    SharedReady: () => ({ waitingFor: [] }),
    SharedNamespace: () => ({ files: {}, submits: [], waitingFor: [], notices: [] }),
    Manifest: () => ({ digest: "mock" }),
    Node: () => ({ run: "mock" }),
    Repository: ({ spec }) => ({ password: pulumi.secret(spec.password ?? "mock"), retired: {} }),
  };
}

/**
 * Mocks under which a program with these components runs in a unit test: with no engine, no node and no file.
 * `others` answers for every resource and call that is not this library's own. Without it, inputs come back as outputs.
 *
 * @example
 * await pulumi.runtime.setMocks(fabricXMocks());
 */
export function fabricXMocks(others: Partial<pulumi.runtime.Mocks> = {}): pulumi.runtime.Mocks {
  const own = answers();
  return {
    async newResource(args) {
      const { type, name } = args;
      const inputs = args.inputs as Record<string, unknown>;
      if (!type.startsWith(DYNAMIC_TYPE_PREFIX)) return others.newResource?.(args) ?? { id: name, state: inputs };
      const answer = own[type.slice(DYNAMIC_TYPE_PREFIX.length) as Kind];
      const outputs = await Promise.resolve(answer?.(withoutSecretMarks(inputs) as never));
      return { id: name, state: { ...inputs, ...outputs } };
    },
    call: (args) => others.call?.(args) ?? {},
  };
}
