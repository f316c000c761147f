import type { PublicFiles } from "../args/consortium.js";
import { applyUpdate } from "../channel/apply-update.js";
import { type ChannelConfig, specIn } from "../channel/config-block.js";
import { needsBatcherRestart } from "../channel/steps.js";
import { UnreachableError } from "../ledger/errors.js";
import { hasQuorum, keepsQuorum, laggingParties } from "../lifecycle/spare-party.js";
import { peersIn } from "../manifest/peers.js";
import { FabricXError, messageOf } from "../util/errors.js";
import type { Progress } from "../util/progress.js";
import { type Config, type Motion, motionsAt, type Participant } from "./motions.js";
import type { ProposalSummary } from "./proposals/ballot.js";
import { outageOf } from "./steps.js";
import { submit } from "./submission.js";

const PAUSE_NOTICE =
  'These batching settings stop every batcher. Once they are sent, nothing is ordered until a quorum of organisations has run "up" again. Agree on a time.';

export interface Agreement<C = Config> {
  readonly config: C;
  /** What this run sends. */
  readonly submits: readonly ProposalSummary[];
  /** What is left. */
  readonly proposals: readonly ProposalSummary[];
  readonly waitingFor: readonly string[];
  readonly notices: readonly string[];
}

/** Where one run has got to. */
interface Round<C> {
  config: C;
  readonly submits: ProposalSummary[];
  /** The parties for whose sake a proposal that has its signatures is held back. */
  lagging: readonly number[];
  /** Why a proposal could not be sent, by its id. */
  readonly failures: Map<string, string>;
}

const roundAt = <C>(config: C, lagging: readonly number[]): Round<C> => ({
  config,
  submits: [],
  lagging,
  failures: new Map(),
});

function ownersOf({ nodes }: Pick<Config["spec"], "nodes">, partyIds: readonly number[]): string[] {
  return nodes.filter(({ partyId }) => partyIds.includes(partyId)).map(({ mspId }) => mspId);
}

function conclude<C extends Config>(known: Config, round: Round<C>, participant: Participant): Agreement<C> {
  const { config, submits, lagging, failures } = round;
  const wanted = motionsAt(config, participant);
  const waitingFor = new Set(wanted.waitingFor);
  const notices = [...wanted.notices];
  for (const { step, proposal, ballot } of wanted.motions) {
    const failure = failures.get(proposal.id);
    const isHeld = ballot.isComplete && lagging.length > 0;
    const changed = ownersOf(step.next, outageOf(config.spec, step).out);
    const afterFailure = changed.length > 0 ? changed : participant.own;
    const atFault = failure ? afterFailure : ownersOf(config.spec, isHeld ? lagging : []);
    for (const mspId of [...ballot.summary.missing, ...atFault]) waitingFor.add(mspId);
    const held = `The proposal to ${step.what} has its signatures, but party ${lagging.join(", ")} must work first, or the quorum would be lost.`;
    notices.push(...ballot.notices, ...(failure ? [failure] : isHeld ? [held] : []));
  }
  if (needsBatcherRestart(known.spec.batching, participant.terms.batching)) notices.push(PAUSE_NOTICE);
  const proposals = wanted.motions.map(({ ballot }) => ballot.summary);
  return { config, submits, proposals, waitingFor: [...waitingFor].sort(), notices };
}

function nextToSubmit({ config, lagging, failures }: Round<Config>, participant: Participant): Motion | undefined {
  if (!hasQuorum(config.spec, lagging)) return undefined;
  const isReady = ({ step, proposal, ballot }: Motion) =>
    ballot.isComplete && !failures.has(proposal.id) && keepsQuorum(outageOf(config.spec, step), lagging);
  return motionsAt(config, participant).motions.find(isReady);
}

/** Nobody is asked unless there is something to send. */
async function laggingIn(config: Config, participant: Participant): Promise<number[]> {
  if (!motionsAt(config, participant).motions.some(({ ballot }) => ballot.isComplete)) return [];
  return laggingParties(participant.connectionIn(config.spec), peersIn(participant.terms.network, config.spec));
}

/** For a stack that has no vote yet. */
export function standingAgreement(config: ChannelConfig, participant: Participant): Agreement<ChannelConfig> {
  return conclude(config, roundAt(config, []), { ...participant, admins: [] });
}

/** What `reachAgreement` would do. It signs and sends nothing. */
export async function foreseeAgreement(known: Config, participant: Participant): Promise<Agreement> {
  const round = roundAt(known, await laggingIn(known, participant));
  for (let motion; (motion = nextToSubmit(round, participant));) {
    const { partyIds, out } = outageOf(round.config.spec, motion.step);
    const tree = applyUpdate(round.config.tree, motion.proposal.update.writeSet);
    round.lagging = [...new Set([...round.lagging, ...out])].filter((id) => partyIds.includes(id));
    round.config = { tree, spec: specIn(tree, known.spec.channelId) };
    round.submits.push(motion.ballot.summary);
  }
  return conclude(known, round, participant);
}

/** Sends what has its signatures and keeps the quorum, and signs the rest. Gives the files to publish too. */
export async function reachAgreement(
  known: ChannelConfig,
  participant: Participant,
  earlier: PublicFiles,
  progress: Progress,
) {
  const round = roundAt(known, await laggingIn(known, participant));
  for (let motion; (motion = nextToSubmit(round, participant));) {
    const { step, proposal, ballot } = motion;
    const { signatures } = await ballot.sign(earlier);
    try {
      const { config, isSent, blockers } = await submit(round.config, motion, signatures, participant, progress);
      if (isSent) round.submits.push(ballot.summary);
      round.config = config;
      round.lagging = blockers.length > 0 ? blockers : await laggingIn(config, participant);
      if (blockers.length > 0) break;
    } catch (error) {
      // A member whose certificates Arma refuses must not be able to fail every other member's `up`. Nor may the lack of
      // a committer to take a turn with, as this run may be what starts one.
      const owners = ownersOf(step.next, outageOf(round.config.spec, step).out);
      const isAnothersFault = error instanceof FabricXError && owners.some((mspId) => !participant.own.includes(mspId));
      if (!isAnothersFault && !(error instanceof UnreachableError)) throw error;
      round.failures.set(proposal.id, `The proposal to ${step.what} was not sent. ${messageOf(error)}`);
    }
  }
  const files: Record<string, string> = {};
  for (const { ballot } of motionsAt(round.config, participant).motions) {
    Object.assign(files, (await ballot.sign(earlier)).files);
  }
  return { ...conclude(known, round, participant), files };
}
