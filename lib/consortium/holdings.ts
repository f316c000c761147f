import type { ChannelConfig } from "../channel/config-block.js";
import { findIn } from "../channel/steps.js";
import { nodeName } from "../model/node-names.js";
import { certificatesIn, isIssuedBy } from "../pki/certificates.js";
import { FabricXError } from "../util/errors.js";
import { memberIn } from "./member-file.js";
import type { NodeKeys } from "./node-keys.js";
import type { Wishes } from "./steps.js";

/** What a stack holds of its organisations. */
export interface Holdings {
  /** The certificate of the CA that issues, by MSP id. */
  readonly issuers: Readonly<Record<string, string>>;
  readonly takeOver: boolean;
}

const THREE_STEPS =
  "A CA changes in three steps, each of which the others must have signed before the next: add it to cas, make it the issuer, remove the old one";

/** A stack's own edits take effect at once. So it may not run ahead of the channel, which would shut its own nodes out. */
export function refuseOutrunning(
  spec: ChannelConfig["spec"],
  { own, members, takeOver }: Wishes & Holdings,
  admitted: readonly string[],
  pinned: readonly NodeKeys[],
  planned: readonly NodeKeys[],
): void {
  const dropped = pinned.find(({ node }) => !planned.some((each) => each.node === node));
  if (dropped) {
    throw new FabricXError(
      `${dropped.node} would be deleted while the channel still has its party. Keep the party here until the others have ` +
        'removed it. To add your vote, use "fabricx sign" on their proposal.',
    );
  }
  for (const mspId of own.filter((id) => findIn(spec, id))) {
    const held = pinned.filter(({ identity }) => identity.mspId === mspId);
    if (!admitted.includes(mspId) && (!takeOver || held.length > 0)) {
      const otherwise = held.length > 0 ? "" : ". If another stack holds its keys, set consortium.takeOver";
      throw new FabricXError(
        `The channel does not trust the CA that issues for ${mspId} here. ${THREE_STEPS}${otherwise}.`,
      );
    }
    const cas = certificatesIn(memberIn(members, mspId)?.content.caCert ?? "");
    const orphan = held.find(
      ({ identity }) => cas.length > 0 && !cas.some((ca) => isIssuedBy(identity.signing.cert, ca)),
    );
    if (orphan) throw new FabricXError(`${orphan.node} still runs under the CA that would be removed. ${THREE_STEPS}.`);
    const names = spec.nodes
      .filter((node) => node.mspId === mspId)
      .map(({ partyId, role, replica }) => nodeName(partyId, role, replica));
    const keyless = names.find(
      (name) => planned.some(({ node }) => node === name) && !held.some(({ node }) => node === name),
    );
    if (keyless && !takeOver) {
      throw new FabricXError(
        `The channel pins a certificate of ${keyless} whose key this stack lacks. If it was renewed after this state was ` +
          "saved, set consortium.takeOver: the nodes then wait until the others have pinned this stack's certificates.",
      );
    }
  }
}
