import type { Role } from "../../args/roles.js";
import type { Manifest } from "../../model/manifest.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { FabricXError } from "../../util/errors.js";

// Pulumi makes a resource anew when it is replaced, or moved without an alias, and then deletes the old one with its data.
// No resource can tell that from its first creation, so the manifest keeps a mark of those that are made only once.

export interface Origin {
  /** The resource's id, which a preview lacks only when the resource is to be made. */
  readonly id: string;
  /** What stays the same for as long as the resource lasts. A consortium's genesis block has none until it is founded. */
  readonly mark: string;
}

export type Origins = Readonly<Record<string, Origin>>;

export const GENESIS_BLOCK = "the genesis block";
export const NAMESPACE_KEYS = "the namespace keys";
export const ordererGroupLabel = (partyId: number) => `the orderer group of party ${partyId}`;
export const committerLabel = (partyId: number) => `the committer of party ${partyId}`;

function labelsIn({ parties, otherCommitters = [], nodes, consortium }: Manifest): string[] {
  const has = (wanted: Role, id: number) => nodes.some(({ role, partyId }) => role === wanted && partyId === id);
  const groups = [...parties, ...otherCommitters].flatMap(({ partyId }) => [
    ...(!consortium || has("router", partyId) ? [ordererGroupLabel(partyId)] : []),
    ...(has("sidecar", partyId) ? [committerLabel(partyId)] : []),
  ]);
  return [GENESIS_BLOCK, NAMESPACE_KEYS, ...groups];
}

/** A state from an earlier release has no marks, so there only a preview can tell. */
export function refuseRemaking(olds: { manifest: Manifest; origins?: Origins }, origins: Origins = {}): void {
  const remade = labelsIn(olds.manifest).filter((label) => {
    const now = origins[label];
    const before = olds.origins?.[label];
    return now && (!isKnown(now.id) || (before?.mark && isKnown(now.mark) && now.mark !== before.mark));
  });
  if (remade.length === 0) return;
  throw new FabricXError(
    `Network "${olds.manifest.name}" would lose keys or data, since Pulumi would make ${remade.join(", ")} anew. ` +
      "If you moved or renamed a component, give it an alias. If you passed --replace, leave it out: " +
      "keyGenerations and a policy's keyGeneration make new keys safely.",
  );
}
