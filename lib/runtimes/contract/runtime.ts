import type { Socket } from "node:net";
import type { RuntimeOptions } from "../../args/runtime.js";
import type { Deployment } from "../../model/deployment.js";
import type { NodeHandle, NodeLocation } from "../../model/locations.js";
import type { Credentials, StoredMonitor } from "../../model/manifest.js";
import type { Network } from "../../model/network.js";
import type { SummaryNode } from "../../model/summary.js";
import type { Cancellation } from "../../os/child-process.js";
import type { Deploying } from "./deploying.js";
import type { NodeDriver } from "./driver.js";
import type { Planning } from "./planning.js";
import type { Restoring } from "./restoring.js";
import type { NodeStorage } from "./storage.js";

/**
 * All that differs between the places where nodes can run. A runtime is given only its own options and locations.
 * What only some commands need is loaded on first use, so that `status` and `get` start quickly.
 */
export interface Runtime<Options = RuntimeOptions, Location = NodeLocation> {
  readonly capabilities: Capabilities;
  readonly planning: Planning<Options>;
  readonly locations: Locations<Location>;
  driver(node: NodeHandle<Location>): NodeDriver;
  storage(node: NodeHandle<Location>, cancellation: Cancellation): NodeStorage;
  /**
   * Carries a connection to a port that is not published, until it closes. `onFound` is called once the node is
   * known to run. It is absent where every port is within reach.
   */
  forward?(location: Location, port: number, socket: Socket, onFound: () => void): Promise<void>;
  /** It is absent where the platform itself brings nodes back after a crash or a reboot. */
  readonly supervision?: Supervision<Location>;
  /** How the backups that the platform runs on a schedule have ended. */
  scheduledRuns?(location: Location, network: string): Promise<ScheduledRun[]>;
  /** Where the platform runs shippers, whose files no other machine can read. */
  readonly shipperReports?: ShipperReports<Location>;
  /** It is absent where this machine's supervisor heals the nodes. */
  readonly healers?: Healers<Location>;
  /** Keeps out runs on other machines. Gives the function that unlocks, or nothing when there is no one to keep out. */
  lock?(location: Location, network: string, task: string): Promise<(() => Promise<void>) | undefined>;
  deploying(): Promise<Deploying>;
  restoring(): Promise<Restoring<Location>>;
}

export interface Capabilities {
  /** What one running node is called in messages. */
  readonly unit: string;
  /** Nodes run this machine's programs, keep their data in the network's folder, and need no other resource. */
  readonly isLocal: boolean;
  /** Pulumi's own resources bring a node its files and restart it. */
  readonly declaresFiles: boolean;
  /** The stamp on a node's data can be read before the node starts. */
  readonly showsData: boolean;
  /** This machine reaches the ports for clients at their addresses, with no tunnel. */
  readonly publishesPorts: boolean;
  /** Every node needs a share of CPU and memory set aside for it. */
  readonly reservesResources: boolean;
  readonly runsDevOrderer: boolean;
  /** The platform keeps secret files that an application can mount. */
  readonly storesSecrets: boolean;
  /** The platform itself can run a backup's schedule, and `fabricx metrics` from an image. */
  readonly runsOurImage: boolean;
}

/** Pure functions over the stored form of a node's place. */
export interface Locations<Location> {
  planned(deployment: Deployment, node: SummaryNode): Location;
  /** The location of a monitor that runs beside this one. */
  beside(location: Location, monitor: StoredMonitor, networkFolder: string): Location;
  /** The location as a manifest holds it. */
  withoutKeys(location: Location): Location;
  withKeys(location: Location, credentials: Credentials): Location;
}

export interface Supervision<Location> {
  /** Has a node that was started come back when it dies. */
  keepRunning(node: NodeHandle<Location>, network: Network): void;
  /** Starts the supervisor for the sake of another runtime's nodes, which it heals. */
  watchOthers(network: Network): void;
  /** Whether no supervisor runs although one should, for its own nodes or for the sake of others. */
  isMissing(network: Network, othersRun: boolean): boolean;
}

/** The healers that a platform runs, one at each of its sites. */
export interface Healers<Location> {
  /** Of the locations of a network's nodes, the one at each site that its healer runs beside. */
  homesAmong(locations: readonly Location[]): Location[];
  /** For a healer itself: whether it runs at this location's site. */
  isHere(location: Location): boolean;
  read(home: Location, network: string): Promise<HealerNotes>;
  /** Changes only what is given. */
  write(home: Location, network: string, notes: Partial<HealerNotes>): Promise<void>;
}

/** What a healer and the commands leave for each other. */
export interface HealerNotes {
  /** Absent until the healer has run. */
  readonly report?: string;
  /** A change is under way, during which nodes wait for their new files on purpose. */
  readonly isPaused: boolean;
}

export interface ShipperReports<Location> {
  /** For the shipper itself. */
  publish(location: Location, text: string): Promise<void>;
  /** Of each shipper that the platform knows. One that has never run has no text. */
  read(location: Location, network: string): Promise<{ job: string; text?: string }[]>;
}

export interface ScheduledRun {
  readonly job: string;
  readonly task: string;
  readonly isRunning: boolean;
  readonly startedAt?: string;
  readonly succeededAt?: string;
}
