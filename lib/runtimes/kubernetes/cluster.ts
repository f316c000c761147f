import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { text } from "node:stream/consumers";
import type { ClusterAddress } from "../../model/locations.js";
import { unlessAborted } from "../../util/abort.js";
import { digestOf } from "../../util/digest.js";
import { codeOf, FabricXError, messageOf } from "../../util/errors.js";
import { printable } from "../../util/text.js";
import { sleep } from "../../util/wait.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";
import { type Access, accessTo } from "./kubeconfig.js";
import { logIn, type Login } from "./login.js";
import { apiVersionOf, FIELD_MANAGER, type Kind, type KubernetesObject, pathOf } from "./objects.js";

const ANSWER_TIMEOUT_MS = 30_000;
const ATTEMPTS = 5;
export const Http = { unauthorized: 401, forbidden: 403, notFound: 404, conflict: 409, tooManyRequests: 429 } as const;

export type Query = Readonly<Record<string, string | number | boolean | readonly string[]>>;

export interface RequestOptions {
  readonly query?: Query;
  readonly body?: object;
  readonly contentType?: string;
  readonly signal?: AbortSignal;
}

export interface Right {
  readonly verb: string;
  readonly group: string;
  readonly resource: string;
  readonly subresource?: string;
  readonly namespace?: string;
  /** A role that names its objects grants nothing to a question without one. */
  readonly name?: string;
}

/** The API server answered, and said no. */
export class ClusterRefusalError extends FabricXError {
  override name = "ClusterRefusalError";

  constructor(
    readonly code: number,
    body: string,
  ) {
    const said = /^\{.*\}\s*$/s.test(body) ? (JSON.parse(body) as { message?: string }).message : body;
    super(`Kubernetes says: ${printable(said?.trim().slice(0, 1000) || `status ${code}`)}`);
  }
}

const clusters = new Map<string, Cluster>();

/** The few calls of the Kubernetes API that Pulumi's resources do not cover. */
export class Cluster {
  #access: Access | undefined;
  #login: Promise<Login> | undefined;

  private constructor(readonly address: ClusterAddress) {}

  /** Shares connections between all users of a cluster. */
  static at(address: ClusterAddress): Cluster {
    const key = digestOf(address);
    if (!clusters.has(key)) clusters.set(key, new Cluster(address));
    return clusters.get(key)!;
  }

  get server(): string {
    return (this.#access ??= accessTo(this.address)).server;
  }

  async login(): Promise<Login> {
    const pending = (this.#login ??= logIn((this.#access ??= accessTo(this.address))));
    const login = await pending.catch((error: unknown) => {
      this.#login = undefined;
      throw error;
    });
    if (login.renewAt > Date.now()) return login;
    if (this.#login === pending) this.#login = logIn(this.#access!);
    return this.#login ?? login;
  }

  urlOf(path: string, query: Query = {}): string {
    const pairs = Object.entries(query).flatMap(([name, values]) =>
      [values].flat().map((value): [string, string] => [name, String(value)]),
    );
    return `${this.server}${path}?${new URLSearchParams(pairs).toString()}`;
  }

  unreachable(error: unknown): RuntimeUnreachableError {
    const cause = codeOf(error) === "ABORT_ERR" ? "no answer in time" : printable(messageOf(error));
    const problem = `no Kubernetes cluster answers at ${this.server} (${cause})`;
    const proxy = this.#access?.proxy === undefined ? "" : ", which leads through a proxy";
    return new RuntimeUnreachableError(problem, `Check the kubeconfig, its context and the way there${proxy}`);
  }

  async #send(method: string, path: string, options: RequestOptions): Promise<IncomingMessage> {
    const { query, body, contentType = "application/json", signal = AbortSignal.timeout(ANSWER_TIMEOUT_MS) } = options;
    const { agent, headers } = await this.login();
    const response = new Promise<IncomingMessage>((resolve, reject) => {
      const content = body && Buffer.from(JSON.stringify(body));
      // Node gives a DELETE no length by itself, and the server would take its body for the next request.
      const framing = content && { "content-type": contentType, "content-length": content.length };
      const all = { ...headers, accept: "application/json, */*", ...framing };
      request(this.urlOf(path, query), { method, agent, signal, headers: all }, resolve)
        .on("error", reject)
        .end(content);
    });
    // While a proxy has not answered, the request would not hear of the signal.
    return unlessAborted(response, signal);
  }

  /** The response, or `undefined` when what was asked for does not exist. */
  async open(method: string, path: string, options: RequestOptions = {}): Promise<IncomingMessage | undefined> {
    for (let attempt = 1; ; attempt++) {
      const response = await this.#send(method, path, options).catch((error: unknown) => {
        // The server may close an idle connection just as it is used again.
        if (codeOf(error) === "ECONNRESET" && attempt < ATTEMPTS) return undefined;
        throw error instanceof FabricXError ? error : this.unreachable(error);
      });
      if (!response) continue;
      const code = response.statusCode!;
      if (code < 400) return response;
      const body = await text(response);
      if (code === Http.notFound) return undefined;
      if (code === Http.unauthorized) {
        throw new RuntimeUnreachableError(
          `the cluster at ${this.server} does not accept the kubeconfig's credentials`,
          "Log in again",
        );
      }
      if (code !== Http.tooManyRequests || attempt >= ATTEMPTS) throw new ClusterRefusalError(code, body);
      await sleep(1000 * Math.min(Number(response.headers["retry-after"]) || 1, 10));
    }
  }

  async call<T>(method: string, path: string, options?: RequestOptions): Promise<T | undefined> {
    const response = await this.open(method, path, options);
    const body = response && (await text(response).catch((error: unknown) => Promise.reject(this.unreachable(error))));
    return body === undefined ? undefined : (JSON.parse(body) as T);
  }

  get<T extends KubernetesObject>(kind: Kind, namespace: string | undefined, name: string): Promise<T | undefined> {
    return this.call<T>("GET", pathOf(kind, namespace, name));
  }

  async list<T extends KubernetesObject>(kind: Kind, namespace: string | undefined, query: Query = {}): Promise<T[]> {
    const list = await this.call<{ items: T[] }>("GET", pathOf(kind, namespace), { query });
    return (list?.items ?? []).map((item) => ({ ...item, kind }));
  }

  async allows(resourceAttributes: Right): Promise<boolean> {
    const body = { spec: { resourceAttributes } };
    const review = await this.call<{ status: { allowed: boolean } }>("POST", pathOf("SelfSubjectAccessReview"), {
      body,
    });
    return review?.status.allowed ?? true;
  }

  /** Makes the object, or makes it this. */
  async apply<T extends KubernetesObject>(object: T): Promise<T> {
    const { kind, metadata } = object;
    const applied = await this.call<T>("PATCH", pathOf(kind, metadata.namespace, metadata.name), {
      query: { fieldManager: FIELD_MANAGER, force: true },
      body: { ...object, apiVersion: apiVersionOf(kind) },
      contentType: "application/apply-patch+yaml",
    });
    if (applied) return applied;
    throw new FabricXError(`The cluster at ${this.server} has no namespace ${metadata.namespace}. Make it first.`);
  }

  /** Changes only the given fields, and says whether the object exists. */
  async merge(path: string, body: object): Promise<boolean> {
    const options = { query: { fieldManager: FIELD_MANAGER }, body, contentType: "application/merge-patch+json" };
    return (await this.call("PATCH", path, options)) !== undefined;
  }

  async remove(
    { kind, metadata: { namespace, name, uid } }: KubernetesObject,
    gracePeriodSeconds?: number,
  ): Promise<void> {
    // With a uid, a successor of the same name is spared.
    const body = { propagationPolicy: "Background", preconditions: { uid }, gracePeriodSeconds };
    await this.call("DELETE", pathOf(kind, namespace, name), { body }).catch((error: unknown) => {
      if (codeOf(error) !== Http.conflict) throw error;
    });
  }
}
