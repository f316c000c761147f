// What each of upstream's releases needs and offers. docs/versions.md says where each fact comes from.

/** Image tags, which may end in a digest. */
export interface ProgramVersions {
  readonly orderer: string;
  readonly committer: string;
}

export interface CommitterRelease {
  /** `committer init-db` must make the tables before a validator starts. */
  readonly needsInitDb: boolean;
  /** It keeps `SNAPSHOT_NAMESPACES` for itself, and cannot start on a channel that lacks their policies. */
  readonly hasSnapshots: boolean;
  /** Without this it knows only the organisations, CAs and certificates of the genesis block. */
  readonly appliesConfigUpdates: boolean;
  /** It needs workarounds/sidecar-deadlock.ts. Every other workaround applies until a release is seen to do without. */
  readonly hasSidecarDeadlock: boolean;
}

const AFTER_1_0_4: CommitterRelease = {
  needsInitDb: true,
  hasSnapshots: true,
  appliesConfigUpdates: true,
  hasSidecarDeadlock: false,
};

/** Oldest first. */
export const COMMITTERS: Readonly<Record<string, CommitterRelease>> = {
  "1.0.4": { needsInitDb: false, hasSnapshots: false, appliesConfigUpdates: false, hasSidecarDeadlock: true },
  // Upstream's main branch at commit 0c944c6f.
  "1.0.5-dev": { ...AFTER_1_0_4, appliesConfigUpdates: false },
  "1.0.5": AFTER_1_0_4,
  "1.0.6": AFTER_1_0_4,
  "1.0.7": AFTER_1_0_4,
};

/** Oldest first. They take the same config. */
export const ORDERERS: readonly string[] = ["1.0.4", "1.0.5", "1.0.6"];

/** Those that the tests have run. An upgrade also passes through each mixture of two. */
export const TESTED_PAIRS: readonly ProgramVersions[] = [
  { orderer: "1.0.4", committer: "1.0.4" },
  { orderer: "1.0.5", committer: "1.0.4" },
  { orderer: "1.0.5", committer: "1.0.5-dev" },
];

/** Older committers do not take the consensus type `arma` for BFT, so they cannot check Arma's blocks. */
export const OLDEST_WORKING_COMMITTER = "1.0.0";

export const SNAPSHOT_NAMESPACES: readonly string[] = ["_snapshot", "_checkpoint"];

/**
 * The names of the sidecar's gRPC services. Some release after 1.0.4 merges the two, and an upgrade mixes releases, so a
 * client takes the second set from a sidecar that does not know the first.
 */
export const SIDECAR_SERVICES = {
  separate: { blocks: "BlockQueryService", notifications: "Notifier" },
  merged: { blocks: "SidecarService", notifications: "SidecarService" },
} as const;

/** What a stored format means when it names no versions. It stays so when the default moves on. */
export const FIRST_VERSIONS: ProgramVersions = { orderer: "1.0.4", committer: "1.0.4" };

export const withoutDigest = (tag: string) => tag.replace(/@.*/, "");

/** Negative when the tag is the older. It is `NaN` for one that starts with no version, such as `latest`. */
export function compareVersions(tag: string, version: string): number {
  const [a, b] = [tag, version].map((text) => /^v?(\d+\.\d+\.\d+)/.exec(text)?.[1]);
  return a && b ? a.localeCompare(b, "en", { numeric: true }) : NaN;
}

/** A tag that the table lacks is taken for the newest release that is not later, and else for the oldest. */
export function committerRelease({ committer }: Pick<ProgramVersions, "committer"> = FIRST_VERSIONS): CommitterRelease {
  const tag = withoutDigest(committer);
  const known = Object.keys(COMMITTERS);
  const nearest = known.includes(tag) ? tag : known.findLast((version) => compareVersions(tag, version) >= 0);
  return COMMITTERS[nearest ?? FIRST_VERSIONS.committer]!;
}

/** As manifests and Pulumi's state hold them. */
export function storedVersions(versions: ProgramVersions): ProgramVersions | undefined {
  const orderer = withoutDigest(versions.orderer);
  const committer = withoutDigest(versions.committer);
  const isFirst = orderer === FIRST_VERSIONS.orderer && committer === FIRST_VERSIONS.committer;
  return isFirst ? undefined : { orderer, committer };
}
