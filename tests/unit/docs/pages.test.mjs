import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { parseAllDocuments } from "yaml";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { createAuthority } from "../../../dist/lib/pki/issue.js";
import { planStackFile, readStackFile } from "../../../dist/lib/stack-file/stack-file.js";
import { program } from "../../../dist/scripts/cli/program.js";
import { Home } from "../../support/home.mjs";
import { filesUnder } from "../../support/inspect.mjs";
import { examplesIn, PAGES } from "../../support/pages.mjs";

const NETWORK = "fabric-x:network";
const BACKUP = "fabric-x:backup";

describe("the manual's stack files", () => {
  const home = new Home();
  after(() => home.dispose());

  /** Puts real values where the page has dots. */
  async function filledIn(code) {
    const { cert, key } = (await createAuthority("AcmeMSP")).tls;
    return code
      .replace('"-----BEGIN CERTIFICATE-----..."', JSON.stringify(cert))
      .replace(
        '"-----BEGIN PUBLIC KEY-----..."',
        JSON.stringify(createPublicKey(key).export({ type: "spki", format: "pem" })),
      )
      .replace("sha256:...", `sha256:${"0".repeat(64)}`)
      .replace(/\b(ca|cert|key): \.\.\./g, "$1: { secure: x }");
  }

  for (const { where, code } of examplesIn("yaml")) {
    it(`${where} plans`, async () => {
      for (const document of parseAllDocuments(await filledIn(code))) {
        assert.deepEqual(document.errors, []);
        const { config, ...shown } = document.toJS();
        const sections = config ?? (shown[NETWORK] || shown[BACKUP] ? shown : { [NETWORK]: shown });
        const file = home.stack("shown", { runtime: "kubernetes" }, sections);
        assert.ok(planStackFile(readStackFile(file)).nodes.length > 0);
      }
    });
  }
});

describe("the manual", () => {
  it("names only commands and flags that exist", () => {
    const spans = PAGES.flatMap(({ text }) =>
      [...text.matchAll(/`((?:npx )?fabricx [^`\n]+)`/g)].map(([, span]) => span),
    );
    const lines = [...spans, ...examplesIn("sh").flatMap(({ code }) => code.split(/\n|&&/))];
    const uses = lines.flatMap((line) => /\bfabricx ([a-z][^#]*)/.exec(line)?.[1] ?? []);
    assert.ok(uses.length > 50);
    for (const use of uses) {
      const command = program.commands.find((each) => each.name() === use.split(" ")[0]);
      assert.ok(command, use);
      const known = [command, ...command.commands].flatMap(({ options }) => options.map(({ long }) => long));
      const flags = command.name() === "pulumi" ? [] : (use.match(/--[\w-]+/g) ?? []);
      assert.deepEqual(
        flags.filter((flag) => !known.includes(flag)),
        [],
        use,
      );
    }
  });

  it("explains only messages that the source has", () => {
    const files = ["lib", "scripts"].flatMap((folder) => filesUnder(join(packageFolder, folder)));
    const source = files.map((file) => fs.readFileSync(file, "utf8")).join("\n");
    const { text } = PAGES.find(({ path }) => path === "docs/troubleshooting.md");
    const messages = [...text.matchAll(/^\| `([^`]+)` \|/gm)].map(([, message]) => message);
    assert.deepEqual([messages.length > 20, messages.filter((message) => !source.includes(message))], [true, []]);
  });

  it("links only to pages and headings that exist", () => {
    const anchorOf = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-");
    const isBroken = (from, [, file, anchor]) => {
      const target = join(packageFolder, file ? join(dirname(from), file) : from);
      if (!fs.existsSync(target)) return true;
      const headings = anchor ? [...fs.readFileSync(target, "utf8").matchAll(/^#+ (.*)$/gm)] : [];
      return Boolean(anchor) && !headings.some(([, heading]) => anchorOf(heading) === anchor);
    };
    const broken = PAGES.flatMap(({ path, text }) =>
      [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
        .filter((link) => isBroken(path, link))
        .map(([link]) => path + link),
    );
    assert.deepEqual(broken, []);
  });
});
