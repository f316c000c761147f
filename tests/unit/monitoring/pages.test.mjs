import assert from "node:assert/strict";
import { html } from "../../../dist/lib/explorer/html.js";
import { Indexer } from "../../../dist/lib/explorer/indexer.js";
import { indentedJson } from "../../../dist/lib/explorer/json.js";
import { blockPage, blocksPage } from "../../../dist/lib/explorer/pages/blocks.js";
import { cut, whole } from "../../../dist/lib/explorer/values.js";
import { LedgerIndex } from "../../../dist/lib/ledger/indexing/ledger-index.js";
import { formatTable, quote } from "../../../dist/lib/util/text.js";
import { PaperLedger } from "../../support/paper-ledger.mjs";
import { configBlock, useWorkbench } from "../../support/verify/recorded.mjs";

const markupOf = ({ body }) => html`${body}`.markup;
const textOf = (page) =>
  markupOf(page)
    .replace(/<[^>]*>/g, " ")
    .replaceAll("&#39;", "'")
    .replace(/\s+/g, " ");

describe("the explorer's pages", () => {
  const bench = useWorkbench();
  let index;
  afterEach(() => index?.close());

  it("read one page's blocks and no more, at a height of a million", async () => {
    const source = new PaperLedger().add();
    source.raw.length = 1_000_000;
    source.tip = async () => ({ height: 1_000_000 });
    index = new LedgerIndex(bench.empty(), source);
    const page = await blocksPage({ source, index }, 500_000);
    assert.deepEqual(
      source.asked,
      Array.from({ length: 20 }, (_, row) => 499_999 - row),
    );
    assert.match(markupOf(page), /before=500020[^]*before=499980/);
  });

  it("show a real config block's settings, and that it took a party away", async () => {
    const source = PaperLedger.of(bench.blocks("sidecar"));
    assert.match(
      textOf(await blockPage({ source }, 0)),
      /genesis block.* party 4 of Party4MSP.*batching.timeoutMs \d+.*Application\/policies\/Admins MAJORITY Admins/,
    );
    const changed = textOf(await blockPage({ source }, configBlock));
    assert.match(changed, /What it changed since block 0 .*removes party 4 .*\/Channel\/Orderer\/ConsensusType/);
    assert.doesNotMatch(changed.split(" Configuration ")[1], /party 4/);
  });

  it("say how far the index is while it is built, and why when it fails", async () => {
    let end;
    const catchUp = (onProgress) => {
      onProgress({ indexed: 250, height: 1000 });
      return new Promise((resolve) => (end = resolve));
    };
    assert.match((await new Indexer({ catchUp }).catchUp()).markup, /has 250 of 1,000 blocks[^]*<progress/);
    end();
    assert.match(
      (await new Indexer({ catchUp: () => Promise.reject(new Error("disk full")) }).catchUp()).markup,
      /disk full/,
    );
    assert.equal(await new Indexer({ catchUp: async () => {} }).catchUp(), undefined);
  });
});

describe("values, as people see them", () => {
  const FAMILY = "👩‍👩‍👧‍👦";

  it("are cut between characters, wherever the limit falls", () => {
    for (let lead = 30; lead < 80; lead++) {
      const text = "x".repeat(lead) + FAMILY.repeat(9);
      assert.match(cut(text), new RegExp(`^x+(${FAMILY})*…$`));
      assert.match(quote(text), new RegExp(`^"x+(${FAMILY})*\\.\\.\\.$`));
    }
    assert.match(whole(Buffer.from("x".repeat(16_383) + FAMILY)).markup, /x<\/pre>/);
  });

  it("show a line break as a sign in a cell, and as itself in full", () => {
    assert.equal(cut("a\nb\r\nc\td\u001b"), "a↵b↵c⇥d\\u001b");
    assert.match(whole(Buffer.from("a\nb")).markup, /a\nb<\/pre>/);
  });

  it("are indented when they are JSON, with every digit and name kept", () => {
    const text = '{"sum":12345678901234567890.10,"sum":[1,{},"a,\\"{"]}';
    const lines = [
      "{",
      '  "sum": 12345678901234567890.10,',
      '  "sum": [',
      "    1,",
      "    {},",
      '    "a,\\"{"',
      "  ]",
      "}",
    ];
    assert.equal(indentedJson(text), lines.join("\n"));
    assert.deepEqual(["100", "{broken", '"text"'].map(indentedJson), [undefined, undefined, undefined]);
  });

  it("fit in a table of more rows than a call takes arguments", () => {
    assert.equal(formatTable(["KEY"], Array(150_000).fill(["k"])).split("\n").length, 150_001);
  });
});
