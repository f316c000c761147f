import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { packageFolder } from "../../dist/lib/os/folders.js";
import { Home } from "../support/home.mjs";
import { Project } from "../support/project.mjs";
import { skipFor } from "../support/requirements.mjs";
import { historyHasRelease, RELEASE } from "./release.mjs";

const PRELUDE = `
  import * as pulumi from "@pulumi/pulumi";
  import * as fabricx from "pulumi-fabric-x";
  const { Committer, FabricXNetwork, OrdererGroup, Party, ResticBackup } = fabricx;
  declare const text: pulumi.Output<string>, count: pulumi.Output<number>, network: fabricx.FabricXNetwork;
  declare const party: fabricx.Party, reference: pulumi.StackReference;
`;

const ACCEPTED = `
  new FabricXNetwork("a", {
    band: count,
    runtime: { kind: "kubernetes", storageClass: text, images: { orderer: text }, imagePullSecrets: [text] },
    parties: [
      { host: text, runtime: { kind: "docker", engine: pulumi.interpolate\`ssh://\${text}\` } },
      { committer: { database: { endpoints: [text], name: "a", username: text, password: text, caCert: text } } },
      { committer: { database: reference.getOutput("database") }, ports: { router: Promise.resolve(7050) } },
    ],
    organisations: { Party1MSP: { cas: { default: { cert: text, key: text } } } },
    namespaces: { token: { policy: { publicKey: text } } },
    settings: { router: { logLevel: pulumi.output("debug" as const) } },
    transform: { node: ({ env }, _opts, { name }) => void (env.WHO = name) },
  });
  new OrdererGroup("a", { party, partyId: 1, host: text });
  new Committer("a", { party, host: text });
  new Party("a", { clients: { app: { address: text } } });
  new ResticBackup("a", { network, repository: text, webhooks: [{ url: text, secret: text }], keep: { daily: count } });

  // What a program of the release may read.
  declare const args: fabricx.FabricXNetworkArgs, backup: fabricx.ResticBackup;
  export const plain: [number?, string?, string?] = [args.band, backup.repository, network.monitoring?.scrapeConfig];
  new FabricXNetwork("a", args);
`;

const REFUSED = [
  'new FabricXNetwork("a", { parties: count })',
  'new FabricXNetwork("a", { name: text })',
  'new FabricXNetwork("a", { parties: [{ partyId: count }] })',
  'new FabricXNetwork("a", { parties: [{ mspId: text }] })',
  'new FabricXNetwork("a", { replicas: { query: count } })',
  'new FabricXNetwork("a", { runtime: pulumi.output("docker" as const) })',
  'new FabricXNetwork("a", { runtime: { kind: "kubernetes", namespace: text } })',
  'new FabricXNetwork("a", { parties: [{ host: count }] })',
  'new FabricXNetwork("a", { parties: [{ hots: text }] })',
  'new OrdererGroup("a", { party, partyId: count })',
  'new Party("a", { mspId: text })',
  'new ResticBackup("a", { network, repository: text, scheduler: pulumi.output("cron" as const) })',
];

describe("the package's types", () => {
  let home, folder;
  before(() => {
    home = new Home();
    folder = new Project(home).folder;
  });
  after(() => home.dispose());

  function faultsIn(files) {
    const typeRoots = [join(packageFolder, "node_modules/@types")];
    const options = { strict: true, skipLibCheck: true, noEmit: true, types: ["node"], typeRoots };
    const program = ts.createProgram(files, {
      ...options,
      module: ts.ModuleKind.Node20,
      target: ts.ScriptTarget.ES2023,
    });
    return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost({}));
  }

  it("take outputs where the run does, and refuse them where it needs a plain value", () => {
    const refused = REFUSED.map((line) => `// @ts-expect-error\n${line};\n`);
    const file = join(folder, "inputs.ts");
    fs.writeFileSync(file, PRELUDE + ACCEPTED + refused.join(""));
    assert.equal(faultsIn([file]), "");
  });

  it("compile the programs of the release", function () {
    if (!historyHasRelease()) skipFor(this, "the release in git's history");
    const archive = execFileSync("git", ["archive", RELEASE, "examples", "stacks"], { cwd: packageFolder });
    execFileSync("tar", ["-x", "-f", "-", "-C", folder], { input: archive });
    const files = ts.sys.readDirectory(folder, [".ts"], ["node_modules"], ["examples", "stacks"]);
    assert.ok(files.length > 10);
    assert.equal(faultsIn(files), "");
  });
});
