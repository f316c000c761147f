import { X509Certificate } from "node:crypto";
import type { Credentials } from "../model/manifest.js";
import type { Identity } from "../pki/types.js";
import { digestOf } from "../util/digest.js";

type Signers = Pick<Credentials, "clients" | "admins">;

const issuerOf = ({ signing }: Identity) => new X509Certificate(signing.cert).issuer;

/**
 * A committer that applies no config update keeps the organisations and CAs of the genesis block for good. So each of them
 * endorses as it does now while its CA is still the same, and else as it did then. `undefined` when that changes nothing.
 */
export function endorsingFounders(then: Signers, now: Signers): Signers | undefined {
  const choose = (kind: keyof Signers) =>
    then[kind].map(
      (old) => now[kind].find((each) => each.mspId === old.mspId && issuerOf(each) === issuerOf(old)) ?? old,
    );
  const founders = { clients: choose("clients"), admins: choose("admins") };
  return digestOf(founders) === digestOf({ clients: now.clients, admins: now.admins }) ? undefined : founders;
}

/** What applications get: no admin's key, and none of an organisation that has left. */
export function forApplications(credentials: Credentials): Credentials {
  const isMember = ({ mspId }: Identity) => credentials.clients.some((each) => each.mspId === mspId);
  const { clients } = credentials.founders ?? credentials;
  return { ...credentials, admins: [], namedClients: [], founders: { clients: clients.filter(isMember), admins: [] } };
}
