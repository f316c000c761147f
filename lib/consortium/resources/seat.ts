import type { ResourceSteps } from "../../deploy/resource.js";
import { clearTheWay } from "../../deploy/restart-turn.js";
import type { Place } from "../../model/manifest.js";

export interface Inputs {
  readonly place: Place;
  readonly partyId: number;
  /** Changes whenever one of the party's ordering nodes must restart. */
  readonly revision: string;
  /** A digest of their certificates. */
  readonly certificates: string;
}

const outputsOf = ({ revision, certificates }: Inputs) => ({ revision, certificates });

/** Takes the turn to restart a party. A container or a pod is replaced before its `Node` could, so this comes first. */
export const sharedSeat: ResourceSteps<Inputs, ReturnType<typeof outputsOf>> = {
  diff: (olds, news) => (olds.revision === news.revision ? "same" : "update"),
  create: outputsOf,
  async update(olds, news) {
    // New certificates come into force when the channel pins them, which has taken the party out already.
    const isOut = (olds.certificates ?? news.certificates) !== news.certificates;
    await clearTheWay(news.place, news.partyId, { isOut });
    return outputsOf(news);
  },
};
