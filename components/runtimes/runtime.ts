import type * as pulumi from "@pulumi/pulumi";
import type { NodeLocation } from "../../lib/model/locations.js";
import type { Place } from "../../lib/model/manifest.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import type { NodeCommand } from "../../lib/node-config/command.js";
import type { NodeFiles } from "../../lib/node-config/material.js";
import type { ScrapeKey } from "../../lib/node-config/monitors/scrape.js";
import type { Deferred } from "../deferred.js";
import type { Earlier } from "../dependencies.js";
import type { Wrapped } from "../resource.js";
import type { Transforms } from "../transform.js";

/** What a runtime is told of the network that it serves. */
export interface SiteContext {
  /** The outline of `planned`. */
  readonly plan: Plan;
  readonly planned: Deferred<Plan>;
  readonly place: pulumi.Output<Place>;
  readonly bridgeAddress: pulumi.Output<string>;
  /** The Docker sites whose engine is Ubuntu's snap. */
  readonly snapSites: pulumi.Output<readonly string[] | undefined>;
  readonly podmanSites: pulumi.Output<readonly string[] | undefined>;
  readonly genesisHash: pulumi.Output<string>;
  /** Whether this run made the genesis block, so that all parties start at once. */
  readonly isNew: pulumi.Output<boolean>;
  readonly transform: Transforms;
  readonly parent: pulumi.Resource;
  /** Nothing may be made before it has checked the plan. */
  readonly layout: pulumi.Resource;
}

export interface NodeOptions {
  readonly parent: pulumi.Resource;
  /** What must be done before the node may be restarted. */
  readonly after: Earlier;
  /** It refuses a group that was moved without an alias, whose volumes would else get a second owner in the state. */
  readonly manifest: pulumi.Resource;
  readonly protectData: boolean;
  /** Secret. For a runtime whose own resources hold them. */
  readonly files: pulumi.Output<NodeFiles>;
  /** A digest of the files and the command. */
  readonly revision: pulumi.Output<string>;
  /** Packed, and for such a runtime too: the block from which the node starts when it has no data. */
  readonly configBlock: pulumi.Output<string>;
  /** In a consortium, and for such a runtime too: the node must not run yet. */
  readonly isWaiting?: pulumi.Output<true | undefined>;
}

/** A Kubernetes Secret with one client's export. */
export interface ClientSecret {
  readonly name: pulumi.Output<string>;
  readonly namespace: string;
  /** The `secret` of a pod's volume. It puts each file at its path, which a Secret's own keys cannot hold. */
  readonly volumeSource: pulumi.Output<{ secretName: string; items: { key: string; path: string }[] }>;
}

export interface ClientFiles {
  readonly label: string;
  readonly mspId: string;
  readonly namespace: string;
  /** Secret. In base64, by path. */
  readonly files: pulumi.Output<Record<string, string>>;
}

export interface HealerParts {
  /** Secret. The text of the file that describes the network to it. */
  readonly view: pulumi.Output<string>;
  /** It starts once the network commits. */
  readonly after: pulumi.Resource;
}

/**
 * Turns nodes into the resources of one kind of infrastructure. Starting them is left to their `Node` resource.
 * The nodes that it is given are those of the outline.
 */
export interface SiteResources {
  /** `withKeys` adds the secrets that reach the node's engine or cluster. */
  locate(node: PlannedNode, withKeys: boolean): Wrapped<NodeLocation>;
  /** Gives an id that changes whenever what was declared is made anew. */
  declare(node: PlannedNode, command: Deferred<NodeCommand>, options: NodeOptions): Wrapped<string>;
  /** What `fabricx` must be told when it runs here, to know its own site. */
  readonly ownEnvironment?: Readonly<Record<string, string>>;
  declareClientSecret?(client: ClientFiles): ClientSecret;
  /** Of a platform that runs a healer for the nodes of this site. */
  declareHealer?(parts: HealerParts): pulumi.Resource;
  /** Tells a Prometheus that the platform runs about the nodes. */
  declareServiceMonitors?(keyOf: (mspId: string) => pulumi.Output<ScrapeKey>): void;
}
