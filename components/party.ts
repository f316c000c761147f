import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import type { IdentityRequest } from "../lib/pki/issue.js";
import type { Authority, Identity, Organisation } from "../lib/pki/types.js";
import { mspId } from "../lib/plan/schema.js";
import { checkedArguments } from "./arguments.js";
import { declareResource } from "./resource.js";

export interface PartyArgs {
  /**
   * The organisation's name on the ledger. It cannot change once the CAs exist.
   * @example "AcmeMSP"
   * @default the component's name
   */
  readonly mspId?: string;
  /**
   * Refuse to delete the CAs.
   * @default false
   */
  readonly protect?: boolean;
}

const schema = z.strictObject({ mspId, protect: z.boolean().optional() });

/** @internal */
export const partyReference = z.custom<Party>((value) => value instanceof Party, {
  error: 'Give a Party, as made by new Party("acme")',
});

/**
 * An organisation: a signing CA, a TLS CA, an admin and a client.
 * It may own several orderer groups and committers, in several networks.
 */
export class Party extends pulumi.ComponentResource {
  readonly mspId: string;
  /** The MSP id and both CA certificates. */
  readonly organisation: pulumi.Output<Organisation>;
  /** Secret. It signs changes to namespaces. */
  readonly admin: pulumi.Output<Identity>;
  /** Secret. It is meant for applications. */
  readonly client: pulumi.Output<Identity>;
  private readonly authority: pulumi.Output<Authority>;

  constructor(name: string, args: PartyArgs = {}, opts?: pulumi.ComponentResourceOptions) {
    const { mspId, protect } = checkedArguments("Party", name, schema, { ...args, mspId: args.mspId ?? name });
    super("fabric-x:index:Party", name, {}, opts);
    const authority = declareResource("Authority", `${name}-ca`, { mspId }, ["keys", "organisation"], {
      parent: this,
      protect: protect || undefined,
      dependsOn: opts?.dependsOn,
      additionalSecretOutputs: ["keys"],
    });
    const user = (role: "admin" | "client") =>
      this.issue(`${name}-${role}`, { commonName: `${role}@${mspId}`, role, tlsNames: [] }, { parent: this });
    this.mspId = mspId;
    this.authority = authority.keys;
    this.organisation = authority.organisation;
    this.admin = user("admin");
    this.client = user("client");
    this.registerOutputs({ mspId });
  }

  /** @internal */
  issue(name: string, request: IdentityRequest, options: pulumi.CustomResourceOptions): pulumi.Output<Identity> {
    const inputs = { authority: this.authority, request };
    return declareResource("Identity", name, inputs, ["identity"], {
      ...options,
      additionalSecretOutputs: ["identity"],
    }).identity;
  }
}
