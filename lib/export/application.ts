import { withTlsRoots } from "../manifest/endpoints.js";
import type { CommitterEndpoints, Connection } from "../model/connection.js";
import type { Credentials, Manifest, User } from "../model/manifest.js";
import { expected } from "../util/errors.js";
import { chooseUser, type ClientChoice, refuseUnknownKeys } from "./choice.js";

/** One identity's view of a network. It holds no other identity's key, and no way into an engine or a cluster. */
export interface Application {
  readonly manifest: Manifest;
  readonly user: User;
  readonly connection: Connection;
}

/** In the order of the organisations. A named client comes before the organisation's own of that name. */
function usersIn({ clients, admins, namedClients = [] }: Credentials): User[] {
  return clients.flatMap(({ mspId }, index): User[] => [
    ...namedClients.filter(({ identity }) => identity.mspId === mspId),
    { name: `client@${mspId}`, role: "client", identity: clients[index]! },
    { name: `admin@${mspId}`, role: "admin", identity: expected(admins[index], `the admin of ${mspId}`) },
  ]);
}

export function applicationFor(manifest: Manifest, credentials: Credentials, choice: ClientChoice): Application {
  refuseUnknownKeys(Object.keys(credentials.namespaceKeys), choice);
  const user = chooseUser(usersIn(credentials), choice);
  const { identity, role } = user;
  const { routers, assemblers, committers } = withTlsRoots(manifest.endpoints, manifest.organisations);
  // A committer can tell its clients anything, so an organisation asks its own first.
  const isOwn = ({ partyId }: CommitterEndpoints) =>
    manifest.endpoints.committers.some((each) => each.partyId === partyId && each.sidecar.mspId === identity.mspId);
  const keys = Object.entries(credentials.namespaceKeys).filter(([name]) => choice.namespaceKeys?.includes(name));
  const connection = {
    channelId: manifest.channelId,
    routers,
    assemblers,
    committers: committers.toSorted((a, b) => Number(isOwn(b)) - Number(isOwn(a))),
    identity,
    namespaceKeys: Object.fromEntries(keys),
    endorsers: [{ mspId: identity.mspId, role, ...identity.signing }],
  };
  return { manifest, user, connection };
}
