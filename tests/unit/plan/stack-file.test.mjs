import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { generatedFiles } from "../../../dist/dev/generate/index.js";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { planStackFile, readStackFile } from "../../../dist/lib/stack-file/stack-file.js";
import { FABRICX, Home } from "../../support/home.mjs";

const PLAIN =
  "config:\n  fabric-x:network:\n    parties:\n      - { mspId: A }\n      - { mspId: A }\n    protect: true\n";

const multiplied = Array.from(
  { length: 12 },
  (_, level) => `l${level}: &l${level} [${Array(9).fill(level === 0 ? "x" : `*l${level - 1}`)}]\n`,
).join("");

describe("stack files", () => {
  const home = new Home();
  const save = (content) => {
    fs.writeFileSync(join(home.root, "Pulumi.demo.yaml"), content);
    return join(home.root, "Pulumi.demo.yaml");
  };
  const planOf = (content) => planStackFile(readStackFile(save(content)));
  after(() => home.dispose());

  for (const [how, content] of Object.entries({
    "a byte-order mark": `\ufeff${PLAIN}`,
    CRLF: PLAIN.replaceAll("\n", "\r\n"),
    "UTF-16": Buffer.from(`\ufeff${PLAIN}`, "utf16le"),
    "big-endian UTF-16": Buffer.from(`\ufeff${PLAIN}`, "utf16le").swap16(),
    "anchors and merge keys": PLAIN.replace("- {", "- &a {").replace("- { mspId: A }", "- { <<: *a }"),
    "a quoted boolean": PLAIN.replace("true", '"True"'),
    "no project name on the key": PLAIN.replace("fabric-x:network", "network"),
  })) {
    it(`give the same plan with ${how}`, () => assert.deepEqual(planOf(content), planOf(PLAIN)));
  }

  for (const [how, content, expected] of [
    ["a bad value", PLAIN.replace("A }\n    protect", "A_ }\n    protect"), /parties\[1\].mspId \(line 5\): /],
    ["a key twice", `${PLAIN}    protect: false\n`, /line 7: Map keys must be unique/],
    ["a tab", PLAIN.replace("    protect", "\tprotect"), /not valid YAML \(line 6/],
    [
      "a misspelt section",
      PLAIN.replace("network", "netwrok"),
      /\(line 2\): there is no such key. Use "fabric-x:network"/,
    ],
    ["a no-break space", PLAIN.replace("protect: ", "protect:\u00a0"), /line 6: it has a no-break space/],
    [
      "a password in plain text",
      `${PLAIN}    runtime: { kind: docker, registryAuth: { username: u, password: p } }\n`,
      /registryAuth.password: it is in plain text/,
    ],
    ["nothing in it", "", /fabric-x:network: it is missing/],
    ["another encoding", Buffer.from(`${PLAIN}# caf\u00e9\n`, "latin1"), /line 7: this is not UTF-8/],
    ["an anchor inside itself", "config: &a { x: *a }", /not valid YAML/],
    ["brackets nested too deep", `${PLAIN}    x: ${"[".repeat(400_000)}`, /line 7: it nests over 64 deep/],
    ["lists nested too deep", `${PLAIN}    x:\n    ${"- ".repeat(400_000)}`, /line 8: it nests over 64 deep/],
    ["anchors that multiply", `${PLAIN}${multiplied}`, /not valid YAML.*alias/],
    ["too much in it", "#".repeat(2 ** 20 + 1), /over 1 MB/],
  ]) {
    it(`say where and why with ${how}`, () => assert.throws(() => planOf(content), expected));
  }

  it("name their stack whatever the letter case of their extension", () => {
    fs.writeFileSync(join(home.root, "Pulumi.loud.YAML"), PLAIN);
    assert.equal(planStackFile(readStackFile(join(home.root, "Pulumi.loud.YAML"))).name, "loud");
  });

  it("that are shipped all plan, as their names promise", () => {
    const shipped = Object.fromEntries(
      ["dev", "native", "prod", "sandbox", "staging"].map((name) => [name, planStackFile(readStackFile(name))]),
    );
    const facts = ({ nodes, protect, mspIds }) => [
      nodes.length,
      nodes[0].runtime.kind,
      new Set(nodes.map(({ site }) => site)).size,
      mspIds.length,
      protect,
    ];
    assert.deepEqual(Object.values(shipped).map(facts), [
      [22, "docker", 1, 4, false],
      [40, "process", 1, 4, false],
      [40, "docker", 4, 4, true],
      [7, "process", 1, 1, false],
      [40, "docker", 1, 4, true],
    ]);
    assert.ok(shipped.prod.nodes.every(({ limits }) => limits.cpus && limits.memoryMegabytes));
  });

  it("have a JSON Schema and a reference that match the source", () => {
    const files = generatedFiles();
    for (const [path, content] of Object.entries(files)) {
      assert.ok(
        fs.readFileSync(join(packageFolder, path), "utf8") === content,
        `${path} is stale: run node dist/dev/generate`,
      );
    }
    const schema = JSON.parse(files["stacks/stack.schema.json"]);
    const { properties } = schema.properties.config.properties["fabric-x:network"];
    assert.deepEqual(
      Object.keys(properties).filter((key) => !properties[key].description),
      [],
    );

    const rows = [...files["docs/arguments.md"].matchAll(/^\| `(\S+)` \| (.*?) \| (.*) \|$/gm)];
    const isUseless = ([, , takes, meaning]) => /^$|undefined/.test(takes) || /^\s*(Default:|$)/.test(meaning);
    assert.deepEqual(
      rows.filter(isUseless).map(([row]) => row),
      [],
    );
    const takes = (name) => rows.find((row) => row[1] === name)?.[2];
    assert.deepEqual(["parties[].committer.database.kind", "organisations.NAME.admin.sign"].map(takes), [
      "`postgres`, `yugabyte`",
      "function",
    ]);
    assert.deepEqual(takes("runtime.kind").split(", ").sort(), ["`docker`", "`kubernetes`", "`process`"]);
  });

  it("are planned by the command with no Pulumi, as a CLI or as a module", async () => {
    const watch = join(home.root, "watch.cjs");
    fs.writeFileSync(watch, 'process.on("exit", () => console.error(Object.keys(require.cache).join(" ")));');
    const heavy = /node_modules\/(@pulumi|yaml|zod|pg|ws|execa)\//;
    for (const [args, code, unwanted] of [
      [["plan", "native"], 0, /node_modules\/@(pulumi|grpc)\//],
      [["status"], 1, heavy],
      [["get", "a", "b"], 1, heavy],
    ]) {
      const result = await home.spawn([process.execPath, "--require", watch, FABRICX, ...args, "--json"], {
        env: { PATH: "" },
      }).done;
      assert.deepEqual([result.code, result.stderr.match(unwanted)?.[0]], [code, undefined]);
      assert.match(result.stderr, /node_modules\/commander\//);
    }
    const { name, role, partyId, port } = (await home.run("plan", "native")).nodes[0];
    assert.deepEqual({ name, role, partyId, port }, { name: "p1-router", role: "router", partyId: 1, port: 17010 });
  });

  it("fail the command with one JSON value, exit 1 and no stack trace", async () => {
    const { code, stdout, stderr } = await home.try("plan", save(PLAIN.replace("protect", "protekt")), "--json");
    assert.deepEqual([code, JSON.parse(stdout).problems.length], [1, 1]);
    assert.doesNotMatch(stderr, /\n\s+at /);
    assert.match((await home.exits(1, "plan", "sandbx")).error, /Use "sandbox"/);
    assert.match((await home.exits(1, "block", "one")).error, /whole number/);
  });
});
