import * as pulumi from "@pulumi/pulumi";
import { unpackBlock } from "../../lib/channel/packing.js";
import { type Application, applicationFor } from "../../lib/export/application.js";
import { chooseUser, type ClientChoice, refuseUnknownKeys } from "../../lib/export/choice.js";
import { exportedFiles } from "../../lib/export/files.js";
import type { Connection } from "../../lib/model/connection.js";
import type { Credentials, Manifest } from "../../lib/model/manifest.js";
import type { Plan, PlannedNode } from "../../lib/model/plan.js";
import { secretNeighbour } from "../../lib/plan/organisations.js";
import { expected } from "../../lib/util/errors.js";
import type { Party } from "../party.js";
import { asRunError } from "../pulumi-internals.js";
import type { ClientSecret, SiteResources } from "../runtimes/runtime.js";

export interface ExportChoice extends ClientChoice {
  /**
   * The absolute path at which tools will find the files.
   * @default the paths in the files are relative, so a tool must start in their folder
   */
  readonly mountPath?: string;
}

export interface ApplicationsContext {
  readonly plan: Plan;
  readonly parties: readonly Party[];
  /** It resolves once the network can be used. */
  readonly manifest: pulumi.Output<Manifest>;
  readonly credentials: pulumi.Output<Credentials>;
  /** Packed. */
  readonly configBlock: pulumi.Output<string>;
}

/** What a network hands to one identity at a time. */
export class Applications {
  constructor(private readonly context: ApplicationsContext) {}

  /** A wrong name fails the preview, in which the keys may not exist yet. */
  #check(choice: ClientChoice): void {
    const { plan, parties } = this.context;
    const users = parties.flatMap(({ mspId, namedClients }) =>
      [...namedClients.map(({ label }) => label), "client", "admin"].map((label) => ({ name: `${label}@${mspId}` })),
    );
    const keys = plan.namespaces
      .filter(({ policy }) => policy.kind === "generatedKey" || policy.kind === "anyMember")
      .map(({ name }) => name);
    chooseUser(users, choice);
    refuseUnknownKeys(keys, choice);
  }

  #application(choice: ClientChoice): pulumi.Output<Application> {
    asRunError(() => this.#check(choice));
    const { manifest, credentials } = this.context;
    return manifest.apply((known) => credentials.apply((keys) => applicationFor(known, keys, choice)));
  }

  connection(choice: ClientChoice): pulumi.Output<Connection> {
    return pulumi.secret(this.#application(choice).apply(({ connection }) => connection));
  }

  files(choice: ExportChoice): pulumi.Output<Record<string, string>> {
    const inBase64 = (application: Application, packed: string) => {
      if (application.manifest.consortium?.isMember === false) return {};
      const files = Object.entries(exportedFiles(application, unpackBlock(packed), choice.mountPath));
      return Object.fromEntries(files.map(([path, content]) => [path, content.toString("base64")]));
    };
    const { configBlock } = this.context;
    return pulumi.secret(
      this.#application(choice).apply((known) => configBlock.apply((block) => inBase64(known, block))),
    );
  }

  /** An admin's keys enter a cluster only when its `secretNamespace` asks for that. */
  declareSecrets(resourcesOf: (node: PlannedNode) => SiteResources): Record<string, ClientSecret> {
    const { plan, parties } = this.context;
    const secrets = parties.flatMap(({ mspId, namedClients }) => {
      const neighbour = secretNeighbour(plan.nodes, mspId);
      if (!neighbour) return [];
      return namedClients
        .filter(({ role, secretNamespace }) => role !== "admin" || secretNamespace !== undefined)
        .flatMap(({ label, secretNamespace }) => {
          const namespace = secretNamespace ?? expected(neighbour.namespace, `the namespace of ${neighbour.name}`);
          const files = this.files({ organisation: mspId, client: label });
          const secret = resourcesOf(neighbour).declareClientSecret?.({ label, mspId, namespace, files });
          return secret ? [[`${label}@${mspId}`, secret] as const] : [];
        });
    });
    return Object.fromEntries(secrets);
  }
}
