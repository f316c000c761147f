import type { PublicFiles } from "../../args/consortium.js";
import type { ResourceSteps } from "../../deploy/resource.js";
import { LedgerClient } from "../../ledger/client.js";
import { EnvelopeSigner } from "../../ledger/envelope.js";
import { isSamePolicy } from "../../lifecycle/namespaces.js";
import { loadNetwork, readManifest } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf, type Network } from "../../model/network.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { HeaderType } from "../../protocol/messages/common.js";
import type { NamespacePolicy } from "../../protocol/policy.js";
import { digestOf } from "../../util/digest.js";
import { type AdminElsewhere, adminsOf } from "../admins.js";
import { anyMemberPolicy, electorateOf, EMPTY_REGISTRY, proposeNamespace, readRegistry } from "../namespaces.js";
import { Ballot, type ProposalSummary } from "../proposals/ballot.js";
import { describeNamespace } from "../proposals/describe.js";
import type { NamespaceProposal } from "../proposals/namespace.js";
import type { Signature } from "../proposals/proposal.js";
import type { Sources } from "../shared-files.js";

/** `check` foresees these, so that a preview shows what would be signed. */
export interface Findings {
  /** The policy that was last seen on the chain. */
  readonly livePolicy?: NamespacePolicy;
  readonly submits: readonly ProposalSummary[];
  readonly proposals: readonly ProposalSummary[];
  readonly waitingFor: readonly string[];
  readonly notices: readonly string[];
}

export interface Inputs extends Partial<Findings> {
  readonly place: Place;
  readonly name: string;
  /** Absent when the arguments give none, or its key has not been published. */
  readonly policy?: NamespacePolicy;
  /** The organisation whose stack makes its threshold key. */
  readonly keyOwner?: string;
  readonly mspIds: readonly string[];
  readonly sources: Sources;
  readonly adminsElsewhere: readonly AdminElsewhere[];
  /** False while too few parties run. */
  readonly canCommit: boolean;
  readonly waitForFinality: boolean;
  readonly finalityTimeoutSeconds: number;
}

export interface Outputs extends Findings {
  readonly files: PublicFiles;
}

interface Vote {
  readonly network: Network;
  readonly proposal: NamespaceProposal;
  readonly ballot: Ballot;
  readonly policy: NamespacePolicy;
}

const NOTHING: Findings = { submits: [], proposals: [], waitingFor: [], notices: [] };

async function examine(inputs: Inputs, lastSeen: NamespacePolicy | undefined): Promise<Findings & { vote?: Vote }> {
  const { place, name, keyOwner, sources } = inputs;
  if (!readManifest(folderOf(place))?.consortium?.isMember) return NOTHING;
  const network = loadNetwork(folderOf(place));
  const registry = await readRegistry(network);
  const livePolicy = registry ? registry.namespaces.get(name)?.policy : lastSeen;
  if (keyOwner !== undefined && !inputs.policy) {
    return {
      ...NOTHING,
      livePolicy,
      waitingFor: [keyOwner],
      notices: [`Namespace ${name} waits for its key, which the stack of ${keyOwner} makes and publishes.`],
    };
  }
  const electorate = electorateOf(network);
  const policy = inputs.policy ?? livePolicy ?? anyMemberPolicy(electorate, inputs.mspIds);
  if (isSamePolicy(livePolicy, policy)) return { ...NOTHING, livePolicy };
  if (!registry && livePolicy)
    return { ...NOTHING, livePolicy, notices: [`Namespace ${name} gets no proposal until a committer answers.`] };

  // A new namespace can be signed for before the network runs, which saves the founders a round.
  const proposal = await proposeNamespace(network, registry ?? EMPTY_REGISTRY, name, policy);
  const { admins, founders, clients } = network.credentials;
  const own = [...admins, ...(founders?.admins ?? [])].filter(({ mspId }) =>
    clients.some((each) => each.mspId === mspId),
  );
  const ballot = new Ballot(
    proposal,
    electorate,
    describeNamespace(proposal),
    sources,
    adminsOf(own, inputs.adminsElsewhere),
  );
  const { summary, notices } = ballot;
  const isSent = ballot.isComplete && registry !== undefined && inputs.canCommit;
  return {
    livePolicy,
    submits: isSent ? [summary] : [],
    proposals: isSent ? [] : [summary],
    waitingFor: summary.missing,
    notices,
    vote: { network, proposal, ballot, policy },
  };
}

async function submit(
  { network, proposal, policy }: Vote,
  signatures: readonly Signature[],
  inputs: Inputs,
): Promise<void> {
  const { connection } = network;
  const data = proposal.withSignatures(signatures);
  const transaction = new EnvelopeSigner(connection.channelId, connection.identity).seal(
    HeaderType.message,
    () => data,
    proposal.write.txId,
  );
  const client = new LedgerClient(connection, { timeoutMs: inputs.finalityTimeoutSeconds * 1000 });
  try {
    await (inputs.waitForFinality ? client.submit(transaction) : client.send(transaction));
  } catch (error) {
    // Another organisation may have got the same policy in first.
    if (!isSamePolicy((await readRegistry(network))?.namespaces.get(inputs.name)?.policy, policy)) throw error;
  } finally {
    client.close();
  }
}

async function cast(olds: Partial<Outputs>, news: Inputs): Promise<Outputs> {
  const { vote, ...findings } = await examine(news, olds.livePolicy);
  if (!vote) return { ...findings, files: {} };
  const { files, signatures } = await vote.ballot.sign(olds.files);
  if (findings.submits.length === 0) return { ...findings, files };
  await submit(vote, signatures, news);
  return { ...findings, livePolicy: vote.policy, notices: [], files: {} };
}

const digestOfFindings = ({ livePolicy, proposals, waitingFor, notices }: Partial<Findings>) =>
  digestOf([livePolicy, proposals, waitingFor, notices]);

/** This stack's vote on one namespace. */
export const sharedNamespace: ResourceSteps<Inputs, Outputs> = {
  async check(olds, news) {
    // Whether the network can commit is unknown in a preview that restarts a node, and it can afterwards.
    const inputs = { ...news, canCommit: news.canCommit !== false };
    if (!isKnown(inputs)) return news;
    const { livePolicy, submits, proposals, waitingFor, notices } = await examine(inputs, olds?.livePolicy);
    return { ...news, livePolicy, submits, proposals, waitingFor, notices };
  },
  diff: (olds, news) =>
    news.submits?.length === 0 && digestOfFindings(olds) === digestOfFindings(news) ? "same" : "update",
  create: (news) => cast({}, news),
  update: cast,
};
