import { hostOf } from "../model/endpoints.js";
import type { Plan } from "../model/plan.js";
import { forbiddenNames } from "../pki/name-constraints.js";
import type { Problem } from "../util/errors.js";
import { quote } from "../util/text.js";

const MAX_LISTED = 6;

function forbiddenIfReadable(chain: string | undefined, names: readonly string[]) {
  try {
    return chain === undefined ? undefined : forbiddenNames(chain, names);
  } catch {
    // The CA's own check says what is wrong with it.
    return undefined;
  }
}

/** Names that an organisation's TLS certificates must hold, and its CA may not issue. */
export function certificateNameProblems({ organisations, nodes, channelNodes }: Plan): Problem[] {
  return Object.entries(organisations).flatMap(([mspId, { cas, issuer, clients }]): Problem[] => {
    const names = new Set([
      ...[...nodes, ...channelNodes].filter((node) => node.mspId === mspId).flatMap(({ tlsNames }) => tlsNames),
      ...Object.values(clients).flatMap(({ address }) => (address === undefined ? [] : hostOf({ address }))),
    ]);
    const found = forbiddenIfReadable(cas[issuer]?.tlsCert ?? cas[issuer]?.cert, [...names]);
    if (!found) return [];
    const more = found.names.length > MAX_LISTED ? ` and ${found.names.length - MAX_LISTED} more` : "";
    return [
      {
        path: `organisations.${mspId}.cas.${issuer}`,
        message: `the name constraints of ${quote(found.by)} forbid names that TLS certificates need: ${found.names.slice(0, MAX_LISTED).join(", ")}${more}`,
        fix: "Keep this CA for signing, and give another as tlsCert. Ask your PKI team for one with no constraint on DNS names or IP addresses",
      },
    ];
  });
}
