import { FabricXError } from "../../util/errors.js";
import type { ResticSnapshot } from "../repository/restic.js";
import { tagValues } from "../repository/snapshots.js";
import type { Position } from "./entries.js";

/** Every snapshot of a shipper has it. The others are `KEY=VALUE`, so that a listing needs no download. */
export const SHIPPED_TAG = "fabricx-shipped";
const FORMAT = 1;

/** Whose snapshot it is. */
export interface Owner {
  readonly network: string;
  readonly genesisHash: string;
  readonly job: string;
}

/** A run of entries. A shipper begins a new one when the last is full or a day old, and after a restore. */
export interface Segment {
  readonly id: string;
  /** It rises with each new segment, whatever the clocks say. */
  readonly serial: number;
  /** The segment that has the entries before `start`. What that one has after it belongs to another history. */
  readonly follows?: string;
  readonly start: Position;
  /** From when on the network was on this segment. */
  readonly since: string;
  /** When the first segment of this history began. */
  readonly origin: string;
}

/** Some or all of a segment's entries, in one snapshot. It may hold more, which were written during its upload. */
export interface Part {
  readonly segment: Segment;
  readonly firstBlock: number;
  readonly end: Position;
  /** Of the last entry. */
  readonly time: string;
  readonly membership: string;
}

/** The network's keys, config and state, without its data. */
export interface Records {
  readonly time: string;
  /** They serve the entries that have the same. */
  readonly membership: string;
  /** The number of the last config block at the time. A node may have that one to start from. */
  readonly configBlock: number;
  readonly height: number;
  readonly digest: string;
  /** False when a host did not answer. */
  readonly complete: boolean;
}

export type Stored<T> = T & { readonly id: string };

const positionText = ({ height, decision, hash }: Position) => `${height}/${decision}/${hash}`;

function positionIn(text = ""): Position {
  const [height, decision, hash = ""] = text.split("/");
  return { height: Number(height), decision: Number(decision), hash };
}

function tagsFor({ network, genesisHash, job }: Owner, kind: string, values: object): string[] {
  const all = { format: FORMAT, kind, network, genesis: genesisHash, job, ...values };
  const given = Object.entries(all).filter(([, value]) => value !== undefined);
  return [SHIPPED_TAG, ...given.map(([key, value]) => `${key}=${value}`)];
}

export function tagsOfPart(owner: Owner, { segment, end, ...part }: Part): string[] {
  const { id, start, ...rest } = segment;
  const { firstBlock, time, membership } = part;
  const places = { start: positionText(start), end: positionText(end) };
  return tagsFor(owner, "entries", { segment: id, ...rest, ...places, firstBlock, time, membership });
}

export const tagsOfRecords = (owner: Owner, records: Records) => tagsFor(owner, "records", records);

type Tags = ReturnType<typeof tagValues>;

function partOf(id: string, tags: Tags): Stored<Part> {
  const { follows, since = "", origin = "", time = "", membership = "" } = tags;
  const start = positionIn(tags.start);
  const segment = { id: tags.segment ?? "", serial: Number(tags.serial), follows, start, since, origin };
  return { id, segment, firstBlock: Number(tags.firstBlock), end: positionIn(tags.end), time, membership };
}

function recordsOf(id: string, tags: Tags): Stored<Records> {
  const { time = "", membership = "", digest = "" } = tags;
  const numbers = { configBlock: Number(tags.configBlock), height: Number(tags.height) };
  return { id, time, membership, digest, ...numbers, complete: tags.complete === "true" };
}

/** What shippers have stored of one network, oldest first. Without a job, it is the one that shipped last. */
export function readShipped(snapshots: readonly ResticSnapshot[], genesisHash: string, job?: string) {
  const all = snapshots
    .filter(({ tags }) => tags?.includes(SHIPPED_TAG))
    .map((snapshot) => ({ id: snapshot.id, tags: tagValues(snapshot) }))
    .filter(({ tags }) => tags.genesis === genesisHash)
    .sort((a, b) => (a.tags.time ?? "").localeCompare(b.tags.time ?? ""));
  const chosen = job ?? all.at(-1)?.tags.job;
  const own = all.filter(({ tags }) => tags.job === chosen);
  const later = own.find(({ tags }) => Number(tags.format) > FORMAT);
  if (later) {
    throw new FabricXError(
      `Snapshot ${later.id.slice(0, 8)} has format ${later.tags.format}, and this release reads up to ${FORMAT}. Upgrade pulumi-fabric-x.`,
    );
  }
  return {
    job: chosen,
    parts: own.filter(({ tags }) => tags.kind === "entries").map(({ id, tags }) => partOf(id, tags)),
    records: own.filter(({ tags }) => tags.kind === "records").map(({ id, tags }) => recordsOf(id, tags)),
  };
}
