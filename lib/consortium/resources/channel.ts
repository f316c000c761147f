import { genesisHashOf } from "../../channel/genesis.js";
import { packBlock } from "../../channel/packing.js";
import type { ResourceSteps } from "../../deploy/resource.js";
import { type Founders, writeGenesisCopy } from "../../deploy/resources/channel.js";
import { genesisPath } from "../../manifest/store.js";
import type { PlannedConsortium } from "../../model/consortium.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { readIfPresent } from "../../os/files.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { publicKeyOf } from "../../pki/ecdsa.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import { found, foundingArguments, vouchers } from "../founding.js";
import {
  keyFingerprint,
  type MemberContent,
  type MemberFile,
  memberIn,
  type Members,
  publishingKeyOf,
} from "../member-file.js";
import { acceptMember, newestOwnFile, publishMember } from "../pins.js";
import type { Sources } from "../shared-files.js";

/** What a local organisation has to say of itself. */
export type OwnContent = Omit<MemberContent, "serial" | "network" | "founding" | "genesisHash">;

/** `check` works these out. As inputs they stay known in a preview, and the next `check` is given them. */
export interface Findings {
  /** Every organisation's newest public file. The others' are the pins. */
  readonly members: Members;
  /** The local organisations that are not being handed over. */
  readonly publishers: readonly string[];
  /** Packed. It is empty, as its hash is, until the network is founded. */
  readonly genesisBlock: string;
  readonly genesisHash: string;
  readonly createdAt: number;
  /** The network began as one stack, whose keys its namespaces may still have. */
  readonly wasSingleStack: boolean;
  readonly waitingFor: readonly string[];
  readonly notices: readonly string[];
}

export interface Inputs extends Omit<PlannedConsortium, "folder">, Partial<Findings> {
  readonly place: Place;
  readonly sources: Sources;
  readonly own: readonly OwnContent[];
  /** Secret. The keys that sign the public files follow from it. */
  readonly seed: string;
  readonly signers: Founders;
}

export interface Outputs extends Findings {
  /** Secret. The identities as they were when the stack learnt of the genesis block. */
  readonly founders: Founders;
}

type Genesis = Pick<Findings, "genesisBlock" | "genesisHash" | "createdAt" | "wasSingleStack">;

const genesisOf = (block: Buffer | undefined, more: Pick<Genesis, "createdAt" | "wasSingleStack">): Genesis => ({
  genesisBlock: packBlock(block ?? Buffer.alloc(0)),
  genesisHash: block ? genesisHashOf(block) : "",
  ...more,
});

/** A single stack keeps its genesis block among its outputs, which `check` is not given. */
function earlierGenesis(olds: Inputs | undefined, { place }: Inputs): Genesis | undefined {
  if (!olds) return undefined;
  if (olds.terms) {
    const { genesisBlock, genesisHash, createdAt, wasSingleStack } = olds as Required<Inputs>;
    return genesisHash ? { genesisBlock, genesisHash, createdAt, wasSingleStack } : undefined;
  }
  const block = readIfPresent(genesisPath(folderOf(place)));
  if (block) return genesisOf(block, { createdAt: 0, wasSingleStack: true });
  throw new FabricXError(
    'This machine has no copy of the genesis block yet. Run "fabricx attach" before you add consortium.local.',
  );
}

function publishersOf({ local, fingerprints, seed }: Inputs): string[] {
  const isOwnKey = (mspId: string) => fingerprints[mspId] === keyFingerprint(publicKeyOf(publishingKeyOf(seed, mspId)));
  return local.filter((mspId) => !Object.hasOwn(fingerprints, mspId) || !isKnown(seed) || isOwnKey(mspId));
}

/** Members that run another network get a warning. They cannot unseat a genesis block that this stack has. */
function strangers(files: readonly MemberFile[], genesisHash: string): string[] {
  const claims = [...vouchers(files.map(({ content }) => content))].filter(([hash]) => hash !== genesisHash);
  return claims.map(
    ([hash, owners]) =>
      `${owners.join(", ")} run genesis block ${hash}, and this stack runs ${genesisHash}. One side must run "destroy", and join the other.`,
  );
}

function examine(olds: Inputs | undefined, news: Inputs): Partial<Findings> {
  const { terms, sources, fingerprints, seed, takeOver } = news;
  const { network } = terms;
  const publishers = publishersOf(news);
  const expectationOf = (mspId: string) => ({
    network,
    mspId,
    known: memberIn(olds?.members ?? {}, mspId),
    fingerprint: Object.hasOwn(fingerprints, mspId) ? fingerprints[mspId] : undefined,
  });
  const others = terms.mspIds
    .filter((mspId) => !publishers.includes(mspId))
    .flatMap((mspId) => acceptMember(sources, expectationOf(mspId)) ?? []);
  const earlier = earlierGenesis(olds, news);
  const byId = (files: readonly MemberFile[]) => Object.fromEntries(files.map((file) => [file.content.mspId, file]));

  // In a preview, keys that are yet to be made are unknown.
  if (!isKnown([news.own, seed])) {
    const waitingFor = terms.mspIds.filter((mspId) => !publishers.includes(mspId) && !memberIn(byId(others), mspId));
    if (!earlier) return { publishers, waitingFor };
    const published = publishers.flatMap((mspId) => expectationOf(mspId).known ?? []);
    return {
      ...earlier,
      publishers,
      members: byId([...others, ...published]),
      waitingFor: [],
      notices: strangers(others, earlier.genesisHash),
    };
  }

  const own = news.own.filter(({ mspId }) => publishers.includes(mspId)).map((content) => ({ ...content, network }));
  const founding = foundingArguments(terms);
  const contents = [...others.map(({ content }) => content), ...own.map((content) => ({ ...content, founding }))];
  const outcome = earlier ? undefined : found(terms, contents, sources, takeOver);
  const genesis =
    earlier ?? genesisOf(outcome?.block, { createdAt: outcome?.block ? Date.now() : 0, wasSingleStack: false });
  const { genesisHash } = genesis;
  const published = own.map((content) => {
    const key = publishingKeyOf(seed, content.mspId);
    const newest = newestOwnFile(sources, expectationOf(content.mspId), key, takeOver);
    return publishMember({ ...content, ...(genesisHash ? { genesisHash } : { founding }) }, key, newest);
  });
  return {
    ...genesis,
    publishers,
    members: byId([...others, ...published]),
    waitingFor: outcome?.waitingFor ?? [],
    notices: outcome?.notices ?? strangers(others, genesisHash),
  };
}

function findingsIn({
  members,
  publishers,
  genesisBlock,
  genesisHash,
  createdAt,
  wasSingleStack,
  waitingFor,
  notices,
}: Partial<Findings>) {
  return { members, publishers, genesisBlock, genesisHash, createdAt, wasSingleStack, waitingFor, notices } as Findings;
}

function record(news: Inputs, founders: Founders): Outputs {
  const outputs = { ...findingsIn(news), founders };
  if (outputs.genesisHash) writeGenesisCopy(news.place, outputs);
  return outputs;
}

/** The organisations' public files, and the genesis block that follows from them. */
export const sharedChannel: ResourceSteps<Inputs, Outputs> = {
  check(olds, news) {
    const { place, terms, sources, fingerprints } = news;
    return isKnown([place, terms, sources, fingerprints]) ? { ...news, ...examine(olds, news) } : news;
  },
  diff(olds, news) {
    if (olds.genesisHash) writeGenesisCopy(news.place, olds);
    return isKnown(news.own) && digestOf(findingsIn(olds)) === digestOf(findingsIn(news)) ? "same" : "update";
  },
  create: (news) => record(news, news.signers),
  update: (olds, news) => record(news, olds.genesisHash ? olds.founders : news.signers),
};
