import type * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { copyOf } from "../lib/args/check.js";
import { COMMITTER_INPUTS } from "../lib/args/inputs.js";
import type { CommitterScale, PinnedPorts, Placement } from "../lib/args/network.js";
import type { CommitterRole } from "../lib/args/roles.js";
import { committerPorts, committerScale, placement } from "../lib/args/schema.js";
import { checkedArguments } from "./arguments.js";
import type { WithInputs } from "./inputs.js";
import { NodeGroup } from "./node-group.js";
import { type Party, partyReference } from "./party.js";

/** `host` and `runtime` default to those of the orderer group that the committer is listed with. */
export interface CommitterArgs extends Placement, CommitterScale {
  /** The organisation that owns the nodes. */
  readonly party: Party;
  /** Ports that replace the computed ones, by role. 0 means computed. */
  readonly ports?: Pick<PinnedPorts, CommitterRole>;
}

/** `CommitterArgs` in which `host`, `ports`, `database` and the options of `runtime` may be outputs. */
export type CommitterInputs = WithInputs<CommitterArgs, typeof COMMITTER_INPUTS>;

const schema = z
  .strictObject({
    ...placement,
    ...committerScale,
    ports: committerPorts,
  })
  .partial()
  .extend({ party: partyReference });

/**
 * One party's sidecar, coordinator, validators, verifiers, query services and database.
 * They start when a `FabricXNetwork` lists the committer.
 */
export class Committer extends NodeGroup {
  /** @internal */
  readonly args: CommitterInputs;

  constructor(name: string, args: CommitterArgs | CommitterInputs, opts?: pulumi.ComponentResourceOptions) {
    const checked = checkedArguments("Committer", name, { schema, inputs: COMMITTER_INPUTS }, args);
    super("fabric-x:index:Committer", name, checked.outline.party, opts);
    this.args = checked.isPlain ? checked.outline : copyOf<CommitterInputs>(args);
  }
}
