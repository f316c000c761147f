import { createGenesisBlock, genesisHashOf } from "../../lib/channel/genesis.js";
import { packBlock, unpackBlock } from "../../lib/channel/packing.js";
import type { ChannelSpec } from "../../lib/channel/types.js";
import { FabricXError } from "../../lib/errors.js";
import { folderOf, genesisPath } from "../../lib/manifest/store.js";
import type { Place } from "../../lib/manifest/types.js";
import { digestOf } from "../../lib/system/digest.js";
import { writeIfChanged } from "../../lib/system/files.js";
import type { Provider } from "./provider.js";

export interface Inputs {
  readonly place: Place;
  readonly spec: ChannelSpec;
}

export interface Outputs {
  /** It is stored only here: nodes read it from the network's folder. */
  readonly genesisBlock: string;
  readonly genesisHash: string;
  readonly createdAt: number;
}

export const channel: Provider<Inputs, Outputs> = {
  check(olds, news) {
    if (olds && digestOf(olds.spec) !== digestOf(news.spec)) {
      throw new FabricXError(
        "The certificates that the genesis block pins would change, most likely because a Party or an OrdererGroup " +
          "was renamed. Change the name back, or give the component an alias to its old name.",
      );
    }
  },
  diff({ genesisBlock }, { place }) {
    writeIfChanged(genesisPath(folderOf(place)), unpackBlock(genesisBlock));
    return "same";
  },
  create({ place, spec }) {
    const block = createGenesisBlock(spec);
    writeIfChanged(genesisPath(folderOf(place)), block);
    return { genesisBlock: packBlock(block), genesisHash: genesisHashOf(block), createdAt: Date.now() };
  },
};
