import type { DockerRuntime } from "../../args/runtime.js";
import type { Addresses, Topology, Unaddressed } from "../../model/addresses.js";
import type { Group, Plan, PlannedNode } from "../../model/plan.js";
import type { PlanSummary, SummaryNode } from "../../model/summary.js";
import type { Problem } from "../../util/errors.js";

/** A runtime's share of the plan. These functions are pure. */
export interface Planning<Options> {
  /** A party's options on top of the network's. */
  inherit(outer: Options, inner: Options): Options;
  /** Tells one engine or cluster from another. It is absent where there is only one place. */
  placeName?(options: Options): string;
  /** The machine whose ports the nodes take, or `THIS_MACHINE`. */
  machine(options: Options): string;
  /** Where images come from. It is absent where nodes run no image. */
  imageSource?(options: Options): ImageSource;
  /** Whether its objects are written to files, for somebody else to apply. */
  isRendered?(options: Options): boolean;

  addresses(group: Placed<Group, Options>, node: Unaddressed, topology: Topology): Addresses;
  monitorAddresses(dnsName: string, namespace: string | undefined): MonitorAddresses;
  /** How a Prometheus at this site reaches the node. Without a site, the user has one of their own. */
  scraping(node: PlannedNode, prometheusSite: string | undefined): Partial<PlannedNode>;
  /** The name by which a node reaches this machine. */
  readonly nameOfThisMachine: string;
  /** The ports that the node opens on its machine. One that lacks an address or a number is not opened. */
  ports(node: Placed<PlannedNode, Options>): { readonly address?: string; readonly port?: number }[];
  /** The name that clients ask for, where it is not the node's own. */
  serverName?(node: Placed<PlannedNode, Options>): string | undefined;
  volume?(node: Placed<PlannedNode, Options>): SummaryNode["storage"];

  /** Whether the runtime's own rules say when a group needs a `host`. */
  readonly checksHost?: boolean;
  problems?(groups: readonly Placed<Group, Options>[], plan: Plan): Problem[];
  warnings?(nodes: readonly Placed<PlannedNode, Options>[], plan: Pick<Plan, "monitoring">): string[];
  /** What cannot change once these nodes exist, by the name that messages use. */
  fixedFacts?(nodes: readonly Placed<PlannedNode, Options>[]): Fact[];
  summarize?(nodes: readonly Placed<PlannedNode, Options>[]): Partial<Pick<PlanSummary, "rooms" | "siteLabels">>;
  /** The arguments that hold a secret in plain text. */
  plainSecrets?(options: Options): string[];
  /** The option that would name the engine or the cluster, when these leave it to this machine's default. */
  placingArgument?(options: Options): string | undefined;
  /** The variable that says where the nodes go when the options do not, and what follows if it is empty. */
  placingVariable(options: Options): { readonly name: string; readonly ifEmpty: string } | undefined;
  /** Whether the way into this place depends on a file or a variable of this machine. */
  lacksPortableLogin?(options: Options): boolean;
}

/** A node or a group, with the options of one runtime. */
export type Placed<T, Options> = Omit<T, "runtime"> & { readonly runtime: Options };
export type ImageSource = Pick<DockerRuntime, "images" | "registry">;
export type MonitorAddresses = Pick<PlannedNode, "host" | "clientHost" | "listenAddress" | "publishAddress">;
export type Fact = readonly [name: string, value: string | number | undefined];
