import type { ChannelConfig } from "../channel/config-block.js";
import type { Step } from "../channel/steps.js";
import { updateTo } from "../channel/update.js";
import type { Connection } from "../model/connection.js";
import { inCanonicalOrder } from "./entries.js";
import { Ballot } from "./proposals/ballot.js";
import { ChannelProposal } from "./proposals/channel.js";
import type { Admin } from "./proposals/proposal.js";
import type { Sources } from "./shared-files.js";
import { wantedSteps, type Wishes } from "./steps.js";

export type Config = Pick<ChannelConfig, "tree" | "spec">;

/** One stack's means to take part in changing the channel. */
export interface Participant extends Wishes {
  readonly sources: Sources;
  readonly admins: readonly Admin[];
  /** The network's own folder on this machine. */
  readonly folder: string;
  readonly connectionIn: (spec: Config["spec"]) => Connection;
}

/** A change that the stack asks for, with its bytes and its signatures so far. */
export interface Motion {
  readonly step: Step;
  readonly proposal: ChannelProposal;
  readonly ballot: Ballot;
}

export function motionsAt({ tree, spec }: Config, participant: Participant) {
  const current = inCanonicalOrder(spec);
  const { steps, waitingFor, notices } = wantedSteps(current, participant);
  const motions = steps.flatMap((step): Motion[] => {
    const bytes = updateTo({ tree }, inCanonicalOrder(step.next));
    if (!bytes) return [];
    const proposal = new ChannelProposal(bytes);
    const ballot = new Ballot(
      proposal,
      proposal.electorateIn(tree),
      step.what,
      participant.sources,
      participant.admins,
    );
    return [{ step, proposal, ballot }];
  });
  return { motions, waitingFor, notices };
}
