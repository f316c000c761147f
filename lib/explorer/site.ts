import { diagnose, type Diagnosis } from "../health/troubles.js";
import { LedgerClient } from "../ledger/client.js";
import { listCertificates } from "../lifecycle/certificates.js";
import type { Network } from "../model/network.js";
import { digestOf } from "../util/digest.js";
import { messageOf } from "../util/errors.js";
import { recent } from "../util/recent.js";
import { html, link, notice } from "./html.js";
import * as pages from "./ledger-pages.js";
import { networkPage } from "./network-page.js";
import { type Answer, notFound } from "./page.js";
import { bytesOfHex, search } from "./search.js";
import { Throughput } from "./throughput.js";
import { backupsPage, certificatesPage, healingPage } from "./upkeep-pages.js";

const SAMPLE_MS = 2000;
/** With nobody looking for this long, the network is left in peace. */
const ATTENTION_MS = 300_000;

const wholeNumberIn = (text: string | null | undefined) => (/^\d{1,15}$/.test(text ?? "") ? Number(text) : undefined);

/** The explorer's pages by their URL. The network is opened again for each, so that a change of its parties shows. */
export class Site {
  readonly #throughput = new Throughput();
  readonly #sampler = setInterval(() => this.#sample(), SAMPLE_MS).unref();
  readonly #certificates = recent(() => listCertificates(this.open()), 10_000);
  readonly #diagnosis = recent(async () => {
    const found = await diagnose(this.open());
    this.#throughput.note(found.transactions);
    this.#latest = { found, at: Date.now() };
    return found;
  }, SAMPLE_MS / 2);
  #reader: { digest: string; client: LedgerClient; blocks: pages.BlockList } | undefined;
  #latest: { found: Diagnosis; at: number } | undefined;
  #askedAt = Date.now();

  constructor(private readonly open: () => Network) {}

  #sample(): void {
    if (Date.now() - this.#askedAt < ATTENTION_MS) this.#diagnosis().catch(() => {});
  }

  /** A page does not wait for the next look at a busy network. */
  get #justSeen(): Diagnosis | undefined {
    return this.#latest && Date.now() - this.#latest.at < 3 * SAMPLE_MS ? this.#latest.found : undefined;
  }

  #read() {
    const { connection } = this.open();
    const digest = digestOf([connection.committers, connection.identity]);
    if (this.#reader?.digest === digest) return this.#reader;
    this.#reader?.client.close();
    return (this.#reader = { digest, client: new LedgerClient(connection), blocks: new pages.BlockList() });
  }

  async #route({ pathname, searchParams: query }: URL): Promise<Answer> {
    if (pathname === "/")
      return networkPage(this.#justSeen ?? (await this.#diagnosis()), this.open().manifest, this.#throughput);
    if (pathname === "/backups") return backupsPage(this.open());
    if (pathname === "/healing") return healingPage(this.open());
    if (pathname === "/certificates") return certificatesPage(await this.#certificates());
    const { client, blocks } = this.#read();
    if (pathname === "/blocks") return blocks.page(client, wholeNumberIn(query.get("before")));
    if (pathname === "/namespaces") return pages.namespacesPage(client);
    if (pathname === "/search") return search(client, query.get("q") ?? "");
    if (pathname === "/tx") {
      const id = query.get("id");
      return pages.transactionPage(id && !id.includes("\0") ? await client.transaction(id) : undefined);
    }
    if (pathname === "/key") {
      const key = bytesOfHex(query.get("hex") ?? "") ?? Buffer.from(query.get("key") ?? "");
      return pages.keyPage(client, query.get("namespace") ?? "", key);
    }
    const [number, index] = (/^\/blocks\/(\d+)(?:\/(\d+))?$/.exec(pathname) ?? []).slice(1).map(wholeNumberIn);
    if (number === undefined) return notFound("No such page", link("/", "Go to the network"));
    if (index === undefined) return pages.blockPage(client, number, wholeNumberIn(query.get("from")));
    return pages.transactionPage((await client.block(number))?.transactions[index]);
  }

  async answer(url: URL): Promise<Answer> {
    this.#askedAt = Date.now();
    try {
      const answer = await this.#route(url);
      const hasFault = this.#justSeen?.troubles.some(({ severity }) => severity === "fault");
      if ("redirect" in answer || url.pathname === "/" || !hasFault) return answer;
      const warning = notice("warn", html`<span>Some nodes are not well. ${link("/", "See which")}.</span>`);
      return { ...answer, body: [warning, answer.body] };
    } catch (error) {
      const body = notice("bad", html`<span>${messageOf(error)} ${link("/", "See the network")}.</span>`);
      return { title: "Not available", status: 503, body, isLive: true };
    }
  }

  close(): void {
    clearInterval(this.#sampler);
    this.#reader?.client.close();
  }
}
