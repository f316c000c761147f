import { FabricXError } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";

/** Which identity an application gets. */
export interface ClientChoice {
  /**
   * An MSP id.
   * @default the one that has the client, or with no client the first
   */
  readonly organisation?: string;
  /**
   * A name in the organisation's `clients`, or its own `client` or `admin`.
   * @default "client"
   */
  readonly client?: string;
  /**
   * The namespaces whose threshold keys it gets too. Whoever has one can write anything there.
   * @default none
   */
  readonly namespaceKeys?: readonly string[];
}

/** `users` holds those that are not revoked, with names such as `app@BankMSP`. Of two with one name, the first counts. */
export function chooseUser<Each extends { readonly name: string }>(users: readonly Each[], choice: ClientChoice): Each {
  const { organisation, client = "client" } = choice;
  const all = users.map((user) => {
    const [label = "", mspId = ""] = user.name.split("@");
    return { user, label, mspId };
  });
  const own = all.filter(({ mspId }) => organisation === undefined || mspId === organisation);
  if (own.length === 0) {
    const fix = suggest(String(organisation), [...new Set(all.map(({ mspId }) => mspId))]);
    throw new FabricXError(`The network has no organisation ${quote(organisation)}. ${fix}.`);
  }
  const matches = own.filter(({ label }) => label === client);
  const owners = [...new Set(matches.map(({ mspId }) => mspId))];
  if (owners.length > 1 && choice.client !== undefined) {
    throw new FabricXError(`${owners.join(", ")} each have a client ${quote(client)}. Give the organisation too.`);
  }
  if (matches[0]) return matches[0].user;
  throw new FabricXError(
    `${organisation ?? "The network"} has no client ${quote(client)}, or it is revoked. ` +
      `${suggest(client, [...new Set(own.map(({ label }) => label))])}. Or add it to "clients" and run "up".`,
  );
}

export function refuseUnknownKeys(made: readonly string[], { namespaceKeys = [] }: ClientChoice): void {
  const unknown = namespaceKeys.find((name) => !made.includes(name));
  if (unknown === undefined) return;
  const fix = made.length > 0 ? suggest(unknown, made) : "It made none, so leave this out";
  throw new FabricXError(`The network made no threshold key for a namespace ${quote(unknown)}. ${fix}.`);
}
