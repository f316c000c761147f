import { type ForApplications, withApplications } from "../../channel/applications.js";
import { createGenesisBlock, genesisHashOf } from "../../channel/genesis.js";
import { packBlock, unpackBlock } from "../../channel/packing.js";
import type { ChannelSpec } from "../../channel/types.js";
import { genesisPath } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { writeIfChanged } from "../../os/files.js";
import { isKnown } from "../../os/pulumi-internals.js";
import type { Identity } from "../../pki/types.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import type { ResourceSteps } from "../resource.js";

/** The identities of the organisations that the genesis block names, as they were then. */
export interface Founders {
  readonly clients: readonly Identity[];
  readonly admins: readonly Identity[];
}

export interface Inputs extends ForApplications {
  readonly place: Place;
  readonly spec: ChannelSpec;
  readonly isChangeable: boolean;
  readonly signers: Founders;
}

export interface Outputs {
  /** It is stored only here: nodes read it from the network's folder. */
  readonly genesisBlock: string;
  readonly genesisHash: string;
  readonly createdAt: number;
  /** Secret. A committer that applies no config update knows no other CAs, so these go on signing for namespaces. */
  readonly founders: Founders;
}

/** For a node's checks. They cannot take this as an input, as the channel's stages do: in a preview it would be unknown. */
const begunInThisRun = new Set<string>();

export const isNewNetwork = ({ owner }: Place) => begunInThisRun.has(owner);

/** An argument is unknown in this preview, so `up` does the check. */
function hasUnknownAddress({ spec }: Inputs): boolean {
  return !isKnown([spec.batching, spec.consensus, spec.nodes.map(({ host, port }) => [host, port])]);
}

export function createGenesis(inputs: Inputs): Outputs {
  const block = createGenesisBlock(withApplications(inputs.spec, inputs));
  return {
    genesisBlock: packBlock(block),
    genesisHash: genesisHashOf(block),
    createdAt: Date.now(),
    founders: inputs.signers,
  };
}

export function writeGenesisCopy(place: Place, { genesisBlock }: Pick<Outputs, "genesisBlock">): void {
  writeIfChanged(genesisPath(folderOf(place)), unpackBlock(genesisBlock));
}

export const channel: ResourceSteps<Inputs, Outputs> = {
  check(olds, news) {
    if (olds && !news.isChangeable && !hasUnknownAddress(news) && digestOf(olds.spec) !== digestOf(news.spec)) {
      throw new FabricXError(
        "The certificates that the channel pins would change, and neither the development orderer nor a rendered " +
          "network takes a config transaction. Undo the change. If a component was only renamed, give it an alias.",
      );
    }
  },
  diff(olds, { place }) {
    writeGenesisCopy(place, olds);
    return "same";
  },
  create(news) {
    begunInThisRun.add(news.place.owner);
    const outputs = createGenesis(news);
    writeGenesisCopy(news.place, outputs);
    return outputs;
  },
};
