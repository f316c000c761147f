import type * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { copyOf } from "../lib/args/check.js";
import { ORDERER_GROUP_INPUTS } from "../lib/args/inputs.js";
import type { PinnedPorts, Placement } from "../lib/args/network.js";
import type { OrderingRole } from "../lib/args/roles.js";
import { partyId, pinnedPorts, placement } from "../lib/args/schema.js";
import { checkedArguments } from "./arguments.js";
import type { WithInputs } from "./inputs.js";
import { NodeGroup } from "./node-group.js";
import { type Party, partyReference } from "./party.js";

export interface OrdererGroupArgs extends Placement {
  /** The organisation that owns the nodes. */
  readonly party: Party;
  /** 1 to 10, unique within the network. It fixes the ports and names of the group and of its committer. */
  readonly partyId: number;
  /** Ports that replace the computed ones, by role. 0 means computed. */
  readonly ports?: Pick<PinnedPorts, OrderingRole>;
}

/** `OrdererGroupArgs` in which `host`, `ports` and the options of `runtime` may be outputs. */
export type OrdererGroupInputs = WithInputs<OrdererGroupArgs, typeof ORDERER_GROUP_INPUTS>;

const schema = z
  .strictObject({
    ...placement,
    ports: pinnedPorts.pick({ router: true, batcher: true, consenter: true, assembler: true }),
  })
  .partial()
  .extend({ party: partyReference, partyId });

/** One party's router, batchers, consenter and assembler. They start when a `FabricXNetwork` lists the group. */
export class OrdererGroup extends NodeGroup {
  readonly partyId: number;
  /** @internal */
  readonly args: OrdererGroupInputs;

  constructor(name: string, args: OrdererGroupArgs | OrdererGroupInputs, opts?: pulumi.ComponentResourceOptions) {
    const checked = checkedArguments("OrdererGroup", name, { schema, inputs: ORDERER_GROUP_INPUTS }, args);
    super("fabric-x:index:OrdererGroup", name, checked.outline.party, opts);
    this.partyId = checked.outline.partyId;
    this.args = checked.isPlain ? checked.outline : copyOf<OrdererGroupInputs>(args);
  }
}
