import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { copyOf } from "../lib/args/check.js";
import { PARTY_INPUTS } from "../lib/args/inputs.js";
import type { ClientSpec, OrganisationSpec } from "../lib/args/network.js";
import { organisationSchema } from "../lib/args/organisation-schema.js";
import { mspId } from "../lib/args/schema.js";
import { type AdminElsewhere, serveSigningFunction } from "../lib/consortium/admins.js";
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
import type { Deferred } from "./deferred.js";
import { resourcesIn, together } from "./dependencies.js";
import type { WithInputs } from "./inputs.js";
import { declareResource, resolved, type Resource, secret, type Wrapped } from "./resource.js";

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

/** `PartyArgs` in which certificates, lifetimes, generations and clients' addresses may be outputs. */
export type PartyInputs = WithInputs<PartyArgs, typeof PARTY_INPUTS>;

const schema = organisationSchema.extend({ mspId, protect: z.boolean().optional() });
const problemsOf = (spec: OrganisationSpec) => organisationProblems(planOrganisation(spec), "");

/** @internal */
export const partyReference = z.custom<Party>((value) => value instanceof Party, {
  error: 'Give a Party, as made by new Party("acme")',
});

/** @internal */
export interface IssueOptions {
  readonly generation?: Wrapped<number | undefined>;
  readonly isRevoked?: boolean;
  /** It is pinned by a channel that no config transaction can change. */
  readonly isNeverRenewed?: boolean;
}

/** @internal */
export interface NamedClient extends Pick<ClientSpec, "role" | "secretNamespace"> {
  readonly label: string;
  readonly address: Wrapped<string | undefined>;
  readonly identity: pulumi.Output<Identity>;
}

type UserSpec = Pick<ClientSpec, "role" | "revoked"> & Partial<Pick<NamedClient, "address"> & IssueOptions>;

/**
 * An organisation: its CAs, an admin and clients.
 * It may own several orderer groups and committers, in several networks.
 */
export class Party extends pulumi.ComponentResource {
  readonly mspId: string;
  /** The MSP id and the certificates of the CAs. */
  readonly organisation: pulumi.Output<Organisation>;
  /** Secret. It signs changes to the channel and to namespaces, unless the `admin` argument names another. */
  readonly admin: pulumi.Output<Identity>;
  /** Secret. It is meant for applications. */
  readonly client: pulumi.Output<Identity>;
  /** Secret. Those of `clients`, by name, revoked ones too. */
  readonly clients: Readonly<Record<string, pulumi.Output<Identity>>>;
  /** The names of those that are not revoked. */
  readonly activeClients: readonly string[];
  /** @internal Those of `clients` that are not revoked. */
  readonly namedClients: readonly NamedClient[];
  /** @internal As a network's `organisations` takes it. */
  readonly spec: WithInputs<OrganisationSpec, typeof PARTY_INPUTS>;
  /** @internal PEM. */
  readonly revocationLists: pulumi.Output<string[]>;
  /** @internal That of the CA that issues. */
  readonly issuerCert: pulumi.Output<string>;
  /** @internal */
  readonly adminElsewhere?: Wrapped<AdminElsewhere>;
  readonly #planned: Deferred<PlannedOrganisation>;
  readonly #authorities: Readonly<Record<string, Resource<"Authority", "keys" | "organisation">>>;
  readonly #signer: string | undefined;

  constructor(name: string, args: PartyArgs | PartyInputs = {}, opts?: pulumi.ComponentResourceOptions) {
    const given = { ...args, mspId: args.mspId ?? name };
    const checked = checkedArguments("Party", name, { schema, inputs: PARTY_INPUTS }, given, problemsOf);
    super("fabric-x:index:Party", name, {}, opts);
    const { mspId, protect } = checked.outline;
    this.mspId = mspId;
    this.#planned = checked.map(planOrganisation);
    const { cas, issuer, clients, admin } = this.#planned.outline;
    this.spec = checked.isPlain
      ? this.#planned.outline
      : copyOf({ certificates: args.certificates, cas: args.cas, issuer, clients: args.clients, admin: args.admin });
    const declareCa = (label: string) => {
      const dependsOn = together(resourcesIn(opts?.dependsOn), checked.sources);
      const options = { protect: (protect && label === issuer) || undefined, dependsOn };
      return [label, this.#declareAuthority(name, label, options)] as const;
    };
    this.#authorities = Object.fromEntries(Object.keys(cas).map(declareCa));
    this.#signer = cas[issuer]?.sign && serveSigner(cas[issuer].sign);
    this.organisation = pulumi
      .all(Object.values(this.#authorities).map(({ organisation }) => organisation))
      .apply((all) => ({
        mspId,
        caCert: bundleOf(...all.map(({ caCert }) => caCert)),
        tlsCaCert: bundleOf(...all.map(({ tlsCaCert }) => tlsCaCert)),
      }));

    this.issuerCert = this.#authorities[issuer]!.organisation.caCert;
    this.adminElsewhere = admin && {
      mspId,
      cert: this.#planned.only("admin").value((known) => known.admin!.cert),
      signer: admin.sign && serveSigningFunction(admin.sign),
    };
    this.admin = this.#declareUser(`${name}-admin`, "admin", { role: admin ? "client" : "admin" }).identity;
    this.client = this.#declareUser(`${name}-client`, "client", {}).identity;
    const named = Object.entries(clients).map(([label, { role, revoked, secretNamespace }]) => {
      const { address, generation } = this.#planned
        .only("clients")
        .fields(({ clients }) => ({ address: clients[label]!.address, generation: clients[label]!.generation }));
      const resource = this.#declareUser(`${name}-client-${label}`, label, { role, address, generation, revoked });
      return { label, isRevoked: revoked, resource, shown: { role, address, secretNamespace } };
    });
    this.clients = Object.fromEntries(named.map(({ label, resource }) => [label, resource.identity]));
    this.namedClients = named
      .filter(({ isRevoked }) => !isRevoked)
      .map(({ label, resource, shown }) => ({ ...shown, label, identity: resource.identity }));
    this.activeClients = this.namedClients.map(({ label }) => label);
    this.revocationLists = this.#declareRevocations(
      name,
      named.flatMap(({ isRevoked, resource }) => (isRevoked ? [resource.issued] : [])),
    );
    this.registerOutputs({ mspId });
  }

  #declareUser(name: string, label: string, { role = "client", address, generation, revoked }: UserSpec) {
    const tlsNames = resolved<string | undefined>(address).apply((known) =>
      known ? [hostOf({ address: known })] : [],
    );
    const request = { commonName: `${label}@${this.mspId}`, role, tlsNames };
    return this.issue(name, request, { generation, isRevoked: revoked }, { parent: this });
  }

  #declareAuthority(party: string, name: string, options: pulumi.CustomResourceOptions) {
    const { accepted, refusal } = this.#planned.forFirstResource();
    const ca = accepted.map(({ cas }) => cas[name]!);
    const [key, tlsKey] = [ca.outline.key, ca.outline.tlsKey].map((text) =>
      text === undefined ? undefined : secret(text),
    );
    const inputs = {
      mspId: this.mspId,
      name,
      refusal,
      days: accepted.value(({ certificates }) => certificates.caLifetimeDays),
      given: { ...ca.fields(({ cert, tlsCert, cryptogen }) => ({ cert, tlsCert, cryptogen })), key, tlsKey },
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
    const given = this.#planned.only("crl").output(({ cas }) => Object.values(cas).flatMap(({ crl }) => crl ?? []));
    return pulumi.all([lists, given]).apply(([made, own]) => [...Object.values(made), ...own.map(tidyPem)].sort());
  }

  /** @internal */
  issue(name: string, request: Wrapped<IdentityRequest>, how: IssueOptions, options: pulumi.CustomResourceOptions) {
    const { issuer } = this.#planned.outline;
    const certificates = this.#planned.only("certificates").fields(({ certificates }) => certificates);
    const inputs = {
      request,
      signer: this.#signer,
      isRevoked: how.isRevoked,
      authority: expected(this.#authorities[issuer], `CA ${issuer}`).keys,
      trusted: Object.values(this.#authorities).map(({ organisation }) => organisation.caCert.apply(fingerprintOf)),
      days: certificates.lifetimeDays,
      renewBeforeDays: how.isNeverRenewed ? -Number.MAX_SAFE_INTEGER : certificates.renewBeforeDays,
      generation: resolved<(number | undefined)[]>([certificates.generation, how.generation]).apply(
        ([ofAll, own = 1]) => `${ofAll}.${own}`,
      ),
    };
    return declareResource("Identity", name, inputs, ["identity", "issued"], {
      ...options,
      additionalSecretOutputs: ["identity"],
    });
  }
}
