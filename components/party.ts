import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import type { CaSpec, ClientSpec, OrganisationSpec } from "../lib/args/network.js";
import { organisationSchema } from "../lib/args/organisation-schema.js";
import { mspId } from "../lib/args/schema.js";
import type { Issued } from "../lib/deploy/resources/keys.js";
import { hostOf } from "../lib/model/endpoints.js";
import type { PlannedOrganisation } from "../lib/model/plan.js";
import { bundleOf, fingerprintOf } from "../lib/pki/certificates.js";
import { tidyPem } from "../lib/pki/pem.js";
import { serveSigner } from "../lib/pki/signer-line.js";
import type { Identity, IdentityRequest, Organisation } from "../lib/pki/types.js";
import { DEFAULT_CA, organisationProblems, planOrganisation } from "../lib/plan/organisations.js";
import { expected } from "../lib/util/errors.js";
import { checkedArguments } from "./arguments.js";
import { declareResource, resolved, type Resource, secret } from "./resource.js";

export interface PartyArgs extends OrganisationSpec {
  /**
   * The organisation's name on the ledger. It cannot change once the CAs exist.
   * @example "AcmeMSP"
   * @default the component's name
   */
  readonly mspId?: string;
  /**
   * Refuse to delete the CA that issues.
   * @default false
   */
  readonly protect?: boolean;
}

const schema = organisationSchema.extend({ mspId, protect: z.boolean().optional() });
const problemsOf = (spec: OrganisationSpec) => organisationProblems(planOrganisation(spec), "");

/** @internal */
export const partyReference = z.custom<Party>((value) => value instanceof Party, {
  error: 'Give a Party, as made by new Party("acme")',
});

/** @internal */
export interface IssueOptions {
  readonly generation?: number;
  readonly isRevoked?: boolean;
  /** It is pinned by a channel that no config transaction can change. */
  readonly isNeverRenewed?: boolean;
}

/** @internal */
export interface NamedClient extends ClientSpec {
  readonly label: string;
  readonly identity: pulumi.Output<Identity>;
}

/**
 * An organisation: its CAs, an admin and clients.
 * It may own several orderer groups and committers, in several networks.
 */
export class Party extends pulumi.ComponentResource {
  readonly mspId: string;
  /** The MSP id and the certificates of the CAs. */
  readonly organisation: pulumi.Output<Organisation>;
  /** Secret. It signs changes to the channel and to namespaces. */
  readonly admin: pulumi.Output<Identity>;
  /** Secret. It is meant for applications. */
  readonly client: pulumi.Output<Identity>;
  /** Secret. Those of `clients`, by name, revoked ones too. */
  readonly clients: Readonly<Record<string, pulumi.Output<Identity>>>;
  /** The names of those that are not revoked. */
  readonly activeClients: readonly string[];
  /** @internal Those of `clients` that are not revoked. */
  readonly namedClients: readonly NamedClient[];
  /** @internal */
  readonly planned: PlannedOrganisation;
  /** @internal PEM. */
  readonly revocationLists: pulumi.Output<string[]>;
  readonly #authorities: Readonly<Record<string, Resource<"Authority", "keys" | "organisation">>>;
  readonly #signer: string | undefined;

  constructor(name: string, args: PartyArgs = {}, opts?: pulumi.ComponentResourceOptions) {
    const { mspId, protect, ...spec } = checkedArguments(
      "Party",
      name,
      schema,
      { ...args, mspId: args.mspId ?? name },
      problemsOf,
    );
    super("fabric-x:index:Party", name, {}, opts);
    this.mspId = mspId;
    this.planned = planOrganisation(spec);
    const { cas, issuer, clients } = this.planned;
    const declareCa = ([label, ca]: [string, CaSpec]) => {
      const options = { protect: (protect && label === issuer) || undefined, dependsOn: opts?.dependsOn };
      return [label, this.#declareAuthority(name, label, ca, options)] as const;
    };
    this.#authorities = Object.fromEntries(Object.entries(cas).map(declareCa));
    this.#signer = cas[issuer]?.sign && serveSigner(cas[issuer].sign);
    this.organisation = pulumi
      .all(Object.values(this.#authorities).map(({ organisation }) => organisation))
      .apply((all) => ({
        mspId,
        caCert: bundleOf(...all.map(({ caCert }) => caCert)),
        tlsCaCert: bundleOf(...all.map(({ tlsCaCert }) => tlsCaCert)),
      }));

    this.admin = this.#declareUser(`${name}-admin`, "admin", { role: "admin" }).identity;
    this.client = this.#declareUser(`${name}-client`, "client", {}).identity;
    const named = Object.entries(clients).map(([label, client]) => ({
      label,
      isRevoked: client.revoked,
      resource: this.#declareUser(`${name}-client-${label}`, label, client),
    }));
    this.clients = Object.fromEntries(named.map(({ label, resource }) => [label, resource.identity]));
    this.namedClients = named
      .filter(({ isRevoked }) => !isRevoked)
      .map(({ label, resource }) => ({ ...clients[label], label, identity: resource.identity }));
    this.activeClients = this.namedClients.map(({ label }) => label);
    this.revocationLists = this.#declareRevocations(
      name,
      named.flatMap(({ isRevoked, resource }) => (isRevoked ? [resource.issued] : [])),
    );
    this.registerOutputs({ mspId });
  }

  #declareUser(name: string, label: string, { role = "client", address, generation, revoked }: ClientSpec) {
    const tlsNames = address === undefined ? [] : [hostOf({ address })];
    const request = { commonName: `${label}@${this.mspId}`, role, tlsNames };
    return this.issue(name, request, { generation, isRevoked: revoked }, { parent: this });
  }

  #declareAuthority(party: string, name: string, ca: CaSpec, options: pulumi.CustomResourceOptions) {
    const { cert, tlsCert, cryptogen } = ca;
    const [key, tlsKey] = [ca.key, ca.tlsKey].map((text) => (text === undefined ? undefined : secret(text)));
    const inputs = {
      mspId: this.mspId,
      name,
      days: this.planned.certificates.caLifetimeDays,
      given: { cert, key, tlsCert, tlsKey, cryptogen },
    };
    return declareResource(
      "Authority",
      `${party}-ca${name === DEFAULT_CA ? "" : `-${name}`}`,
      inputs,
      ["keys", "organisation"],
      {
        ...options,
        parent: this,
        additionalSecretOutputs: ["keys"],
      },
    );
  }

  #declareRevocations(party: string, issued: pulumi.Output<readonly Issued[]>[]): pulumi.Output<string[]> {
    const revoked = resolved<readonly (readonly Issued[])[]>(issued).apply((each) => each.flat());
    const issuers = issued.length === 0 ? [] : Object.values(this.#authorities).map(({ keys }) => keys.signing);
    const { lists } = declareResource("Revocations", `${party}-revocations`, { revoked, issuers }, ["lists"], {
      parent: this,
    });
    const given = Object.values(this.planned.cas)
      .flatMap(({ crl }) => crl ?? [])
      .map(tidyPem);
    return lists.apply((known) => [...Object.values(known), ...given].sort());
  }

  /** @internal */
  issue(name: string, request: IdentityRequest, how: IssueOptions, options: pulumi.CustomResourceOptions) {
    const { certificates, issuer } = this.planned;
    const inputs = {
      request,
      signer: this.#signer,
      isRevoked: how.isRevoked,
      authority: expected(this.#authorities[issuer], `CA ${issuer}`).keys,
      trusted: Object.values(this.#authorities).map(({ organisation }) => organisation.caCert.apply(fingerprintOf)),
      days: certificates.lifetimeDays,
      renewBeforeDays: how.isNeverRenewed ? -Number.MAX_SAFE_INTEGER : certificates.renewBeforeDays,
      generation: `${certificates.generation}.${how.generation ?? 1}`,
    };
    return declareResource("Identity", name, inputs, ["identity", "issued"], {
      ...options,
      additionalSecretOutputs: ["identity"],
    });
  }
}
