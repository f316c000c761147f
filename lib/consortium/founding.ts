import { withKnownCerts } from "../channel/applications.js";
import { readConfigBlock } from "../channel/config-block.js";
import { deriveGenesisBlock, genesisHashOf, genesisWith } from "../channel/genesis.js";
import { findIn } from "../channel/steps.js";
import type { ChannelSpec } from "../channel/types.js";
import type { Terms } from "../model/consortium.js";
import { dataHash } from "../protocol/hashes.js";
import { Block } from "../protocol/messages/common.js";
import { witnessesNeeded } from "../protocol/quorum.js";
import { FabricXError } from "../util/errors.js";
import { quote } from "../util/text.js";
import {
  caMismatch,
  inCanonicalOrder,
  mismatchNotice,
  nodesOfParty,
  organisationOf,
  partyMismatch,
} from "./entries.js";
import type { MemberContent } from "./member-file.js";
import { readShared, RefusedFile, type Sources } from "./shared-files.js";

export const GENESIS_FILE_NAME = "genesis.block";

export interface Founding {
  /** Absent while `waitingFor` has any. */
  readonly block?: Buffer;
  readonly waitingFor: readonly string[];
  readonly notices: readonly string[];
}

type Contents = readonly Omit<MemberContent, "serial">[];

/** The arguments on which all founders must agree, by their names. */
export function foundingArguments({
  channelId,
  shards,
  mspIds,
  parties,
  batching,
  consensus,
}: Terms): Record<string, string> {
  const section = (name: string, values: Record<string, number>) =>
    Object.entries(values).map(([key, value]) => [`${name}.${key}`, String(value)] as const);
  return {
    channelId,
    shards: String(shards),
    organisations: mspIds.join(", "),
    parties: parties.map(({ partyId, mspId }) => `${partyId} ${mspId}`).join(", "),
    ...Object.fromEntries([...section("batching", batching), ...section("consensus", consensus)]),
  };
}

function disagreement(content: Contents[number], terms: Terms): string | undefined {
  const theirs = content.founding ?? {};
  const [name, ours] = Object.entries(foundingArguments(terms)).find(([key, value]) => theirs[key] !== value) ?? [];
  if (name !== undefined && !content.genesisHash)
    return `it has ${name} as ${quote(theirs[name])}, and they have ${quote(ours)}`;
  const own = terms.parties.filter(({ mspId }) => mspId === content.mspId);
  return caMismatch(content, terms) ?? own.map((party) => partyMismatch(content, party, terms.shards)).find(Boolean);
}

/** A founder that runs already may have renewed its certificates since, so it counts as `founded` has it. */
function computeBlock(terms: Terms, contents: Contents, founded?: ChannelSpec): Buffer {
  const { channelId, batching, consensus } = terms;
  const entries = contents.map((content) => {
    const earlier = content.genesisHash && founded ? findIn(founded, content.mspId) : undefined;
    const partyIds = terms.parties.filter(({ mspId }) => mspId === content.mspId).map(({ partyId }) => partyId);
    return {
      organisation: earlier ?? withKnownCerts(organisationOf(content), content.knownCerts),
      nodes: partyIds.flatMap((id) => nodesOfParty(earlier && founded ? founded : content, id)),
    };
  });
  const organisations = entries.map(({ organisation }) => organisation);
  const nodes = entries.flatMap((entry) => entry.nodes);
  return deriveGenesisBlock(inCanonicalOrder({ channelId, batching, consensus, organisations, nodes }));
}

/** No hash covers a block's metadata, so that is made anew. */
function sharedBlock(sources: Sources, hash: string): Buffer | undefined {
  const blocks = readShared(sources, GENESIS_FILE_NAME).map(({ where, bytes }) => {
    try {
      const { header, data } = Block.decode(bytes);
      if (genesisHashOf(bytes) === hash && header!.dataHash.equals(dataHash(data!.entries)))
        return genesisWith(data!.entries);
    } catch {
      // It is refused below.
    }
    throw new RefusedFile(where, `it is not the genesis block ${hash}, which the public files name`);
  });
  return blocks[0];
}

/** Organisations that say that they run this genesis block, by its hash. */
export function vouchers(contents: Contents): Map<string, string[]> {
  const byHash = new Map<string, string[]>();
  for (const { genesisHash, mspId } of contents) {
    if (genesisHash) byHash.set(genesisHash, [...(byHash.get(genesisHash) ?? []), mspId]);
  }
  return byHash;
}

/**
 * A founder computes the genesis block from every organisation's file. One that comes later takes it from the folder,
 * once more parties name its hash than may be faulty.
 */
export function found(terms: Terms, contents: Contents, sources: Sources, isSuccessor = false): Founding {
  const claims = [...vouchers(contents)];
  const partiesOf = (owners: readonly string[]) => terms.parties.filter(({ mspId }) => owners.includes(mspId)).length;
  const witnessed = claims.filter(([, owners]) => partiesOf(owners) >= witnessesNeeded(terms.parties.length));
  if (claims.length > 1 && witnessed.length !== 1) {
    const sides = claims.map(([hash, owners]) => `${owners.join(", ")}: ${hash}`).join("; ");
    throw new FabricXError(
      `The organisations have founded different networks (${sides}). All but one side must run "destroy", and begin again.`,
    );
  }
  const [hash, owners = []] = witnessed[0] ?? claims[0] ?? [];
  const shared = hash === undefined ? undefined : sharedBlock(sources, hash);

  const absent = terms.mspIds.filter((id) => !contents.some(({ mspId }) => mspId === id));
  const objections = contents.flatMap((content) => {
    const reason = disagreement(content, terms);
    return reason ? [{ mspId: content.mspId, notice: mismatchNotice(content.mspId, reason) }] : [];
  });
  const waitingFor = [...absent, ...objections.map(({ mspId }) => mspId)];
  const computed =
    waitingFor.length > 0 || isSuccessor
      ? undefined
      : computeBlock(terms, contents, shared && readConfigBlock(shared).spec);
  if (computed && genesisHashOf(computed) === (hash ?? genesisHashOf(computed)))
    return { block: computed, waitingFor, notices: [] };
  if (shared && witnessed.length > 0) return { block: shared, waitingFor: [], notices: [] };

  const notices = objections.map(({ notice }) => notice);
  if (hash === undefined) return { waitingFor: waitingFor.length > 0 ? waitingFor : terms.mspIds, notices };
  const notice = `${owners.join(", ")} run genesis block ${hash}, which this stack cannot compute. It takes that from the folder once more parties name it than may be faulty.`;
  const silent = terms.mspIds.filter((id) => !owners.includes(id));
  return { waitingFor: shared ? silent : owners, notices: [...notices, notice] };
}
