import { sidecarBlocks } from "../ledger/block-source.js";
import { LedgerClient } from "../ledger/client.js";
import { committersOf } from "../ledger/committers.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { LedgerIndex } from "../ledger/indexing/ledger-index.js";
import { indexFolderIn } from "../ledger/indexing/reader.js";
import { totals } from "../ledger/indexing/transactions.js";
import { listCertificates } from "../lifecycle/certificates.js";
import type { Network } from "../model/network.js";
import { digestOf } from "../util/digest.js";
import { messageOf } from "../util/errors.js";
import { recent } from "../util/recent.js";
import { HealthWatch } from "./health-watch.js";
import { html, link, notice } from "./html.js";
import { Indexer } from "./indexer.js";
import type { Answer, Page } from "./page.js";
import { networkPage } from "./pages/network.js";
import { proposalsPage } from "./pages/proposals.js";
import { backupsPage, certificatesPage, healingPage } from "./pages/upkeep.js";
import { ledgerPage } from "./routes.js";

function openLedger({ connection, folder }: Network) {
  const committer = new LedgerClient(connection);
  const committers = committersOf(connection);
  const source = sidecarBlocks(committers, new EnvelopeSigner(connection.channelId, connection.identity));
  const index = new LedgerIndex(indexFolderIn(folder), source);
  const close = () => [committer, committers, index].forEach((each) => each.close());
  return { committer, source, index, indexer: new Indexer(index), close };
}

/** The explorer's pages by their URL. The network is opened again for each, so that a change of its parties shows. */
export class Site {
  readonly health: HealthWatch;
  readonly #certificates = recent(
    async () => ({ at: Date.now(), listed: await listCertificates(this.open()) }),
    10_000,
  );
  #opened: { digest: string; ledger: ReturnType<typeof openLedger> } | undefined;

  constructor(private readonly open: () => Network) {
    this.health = new HealthWatch(open);
  }

  get #ledger() {
    const network = this.open();
    const digest = digestOf([network.connection.committers, network.connection.identity]);
    if (this.#opened?.digest !== digest) {
      this.#opened?.ledger.close();
      this.#opened = { digest, ledger: openLedger(network) };
    }
    return this.#opened.ledger;
  }

  async #networkPage(): Promise<Page> {
    const { index, indexer } = this.#ledger;
    const lag = await indexer.catchUp();
    const sighting = await this.health.sighting();
    return networkPage(sighting, this.open().manifest, this.health.throughput, lag ?? index.use(totals));
  }

  async #route(url: URL): Promise<Answer> {
    if (url.pathname === "/") return this.#networkPage();
    if (url.pathname === "/backups") return backupsPage(this.open());
    if (url.pathname === "/healing") return healingPage(this.open());
    if (url.pathname === "/proposals") return proposalsPage(this.open());
    if (url.pathname === "/certificates") {
      const { at, listed } = await this.#certificates();
      return { ...certificatesPage(listed), asOf: at };
    }
    const ledger = this.#ledger;
    const lag = await ledger.indexer.catchUp();
    const answer = await ledgerPage(ledger, url);
    return "redirect" in answer || !lag ? answer : { ...answer, body: [lag, answer.body], isLive: true };
  }

  async answer(url: URL): Promise<Answer> {
    const asOf = Date.now();
    this.health.peek();
    try {
      return { asOf, ...(await this.#route(url)) };
    } catch (error) {
      const body = notice("bad", html`<span>${messageOf(error)} ${link("/", "See the network")}.</span>`);
      return { title: "Not available", status: 503, body, isLive: true, asOf };
    }
  }

  close(): void {
    this.health.close();
    this.#opened?.ledger.close();
  }
}
