import { randomBytes } from "node:crypto";
import { FabricXError } from "../../lib/errors.js";
import type { IdentityRequest } from "../../lib/pki/issue.js";
import type { Authority, Identity, Organisation } from "../../lib/pki/types.js";
import { digestOf } from "../../lib/system/digest.js";
import type { Provider } from "./provider.js";

// The X.509 library is slow to load, and most runs issue nothing.
const issuing = () => import("../../lib/pki/issue.js");

export const authority: Provider<{ mspId: string }, { keys: Authority; organisation: Organisation }> = {
  check(olds, news) {
    if (olds && olds.mspId !== news.mspId) {
      throw new FabricXError(
        `mspId cannot change from "${olds.mspId}" to "${news.mspId}": the party's certificates carry it. ` +
          "Change it back, or declare a Party under another name.",
      );
    }
  },
  diff: () => "same",
  async create({ mspId }) {
    const keys = await (await issuing()).createAuthority(mspId);
    return { keys, organisation: { mspId, caCert: keys.signing.cert, tlsCaCert: keys.tls.cert } };
  },
};

export interface IdentityInputs {
  readonly authority: Authority;
  readonly request: IdentityRequest;
}

export const identity: Provider<IdentityInputs, { identity: Identity; requestDigest: string }> = {
  check(olds, news) {
    if (olds && digestOf(olds.authority) !== digestOf(news.authority)) {
      throw new FabricXError(
        `${olds.request.commonName} would be issued by another CA than the one that the channel trusts. ` +
          "Keep the Party that it had, or give the renamed Party an alias to its old name.",
      );
    }
  },
  diff: (olds, news) => (olds.requestDigest === digestOf(news.request) ? "same" : "update"),
  create: async ({ authority, request }) => ({
    identity: await (await issuing()).issueIdentity(authority, request),
    requestDigest: digestOf(request),
  }),
};

/** Hex, because the committer puts its database password into a URL unescaped. */
export const secret: Provider<object, { value: string }> = {
  diff: () => "same",
  create: () => ({ value: randomBytes(32).toString("hex") }),
};
