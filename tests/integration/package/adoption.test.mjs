import assert from "node:assert/strict";
import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { freeBasePort, Home } from "../../support/home.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { examplesIn } from "../../support/pages.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

const NEWEST_LTS = "26";
/** Any two choices meet in some row. */
const WAYS = [
  { source: "archive", manager: "npm", type: "commonjs", node: "this" },
  { source: "archive", manager: "pnpm", type: "module", node: "this" },
  { source: "git", manager: "npm", type: "module", node: NEWEST_LTS },
  { source: "git", manager: "pnpm", type: "commonjs", node: "this" },
  { source: "archive", manager: "pnpm", type: "commonjs", node: NEWEST_LTS },
];

describe(`the package, installed outside this checkout (${ordering})`, function () {
  this.timeout(900_000);
  const shop = new Home();
  let home;

  async function run(where, cwd, argv, env) {
    const { code, stdout, stderr } = await where.spawn(argv, { cwd, env }).done;
    assert.equal(code, 0, `${argv.join(" ")}\n${stdout.slice(-4000)}\n${stderr.slice(-4000)}`);
    return stdout;
  }

  /** This build, as a release with the given version. */
  async function archive(version) {
    const folder = join(shop.root, version);
    const path = join(shop.root, `${version}.tgz`);
    if (fs.existsSync(path)) return `file:${path}`;
    const packed = await run(shop, packageFolder, [
      "npm",
      "pack",
      "--ignore-scripts",
      "--silent",
      "--pack-destination",
      shop.root,
    ]);
    fs.mkdirSync(folder, { recursive: true });
    await run(shop, folder, ["tar", "-xzf", join(shop.root, packed.trim().split("\n").at(-1))]);
    await run(shop, join(folder, "package"), ["npm", "pkg", "set", `version=${version}`]);
    await run(shop, folder, ["tar", "-czf", path, "package"]);
    return `file:${path}`;
  }

  /** The folder with a program of that npm package. */
  async function binOf(name, version, bin) {
    const folder = join(shop.root, name, "node_modules", bin);
    if (fs.existsSync(folder)) return folder;
    await run(shop, shop.root, [
      "npm",
      "install",
      "--prefix",
      name,
      "--ignore-scripts",
      "--no-audit",
      `${name}@${version}`,
    ]);
    return folder;
  }

  /** The newest CLI under its usual name, with the script that starts dynamic providers beside it. */
  function newestCliFolder() {
    const folder = join(shop.root, "newest");
    const script = "pulumi-resource-pulumi-nodejs";
    fs.mkdirSync(folder, { recursive: true });
    fs.copyFileSync(findProgram("pulumi-newest"), join(folder, "pulumi"));
    fs.copyFileSync(join(dirname(fs.realpathSync(findProgram("pulumi"))), script), join(folder, script));
    return folder;
  }

  async function toolsFor({ manager, node }) {
    const nodePackage = `node-${process.platform}-${process.arch}`;
    return [
      node === "this" ? dirname(process.execPath) : await binOf(nodePackage, node, `${nodePackage}/bin`),
      ...(node === "this" ? [] : [newestCliFolder()]),
      ...(manager === "pnpm" ? [await binOf("pnpm", "10", ".bin")] : []),
    ];
  }

  /** pnpm compiles a package from git only when the project names it, with its commit. */
  async function allowBuild(project, url) {
    const commit = (await run(shop, packageFolder, ["git", "rev-parse", "HEAD"])).trim();
    const settings = { onlyBuiltDependencies: [`pulumi-fabric-x@${url}#${commit}`] };
    fs.writeFileSync(join(project, "pnpm-workspace.yaml"), JSON.stringify(settings));
  }

  before(async function () {
    await needsNetwork(this);
    await needs(this, "pulumi-language-nodejs");
  });
  afterEach(() => home?.dispose());
  after(() => shop.dispose());

  for (const way of WAYS) {
    const isMain = way === WAYS[0];
    const tag = isMain ? "" : " @long";
    it(`deploys the README's lines, and survives a move and an upgrade: ${Object.values(way).join(", ")}${tag}`, async function () {
      if (way.node !== "this") await needs(this, "pulumi-newest");
      home = new Home().withoutCheckpoints();
      const env = home.pulumiEnv();
      env.PATH = [...(await toolsFor(way)), env.PATH].join(delimiter);
      let folder = join(home.root, "mon projet é");
      const inProject = (...argv) => run(home, folder, argv, env);
      const install = (...more) => inProject(way.manager, ...more, ...(way.manager === "npm" ? ["--no-audit"] : []));

      const from = way.source === "git" ? `git+${pathToFileURL(packageFolder)}` : await archive("1.0.0");
      await home.run("init", folder, "--runtime", "process", "--from", from);
      await inProject("npm", "pkg", "set", `type=${way.type}`);
      const here = `parties: ${isMain ? 4 : 1}, runtime: "process", ordering: "${ordering}", committers: 1, basePort: ${await freeBasePort()},`;
      fs.writeFileSync(join(folder, "index.ts"), examplesIn("ts")[0].code.replace("parties: 4,", here));
      if (way.source === "git" && way.manager === "pnpm") await allowBuild(folder, from);
      await install("install");
      if (way.node !== "this") {
        assert.match(await inProject("node", "--version"), new RegExp(`^v${way.node}\\.`));
        await install("add", "@pulumi/pulumi@latest");
        const sdk = await inProject("node", "-p", 'require("@pulumi/pulumi/package.json").version');
        assert.equal(sdk, await inProject("npm", "view", "@pulumi/pulumi", "version"));
        console.log(`      SDK ${sdk.trim()}, CLI ${(await inProject("pulumi", "version")).trim()}`);
      }

      await inProject("pulumi", "stack", "init", "dev");
      await inProject("pulumi", "up", "--yes", "--skip-preview");
      await assertCommits(
        home,
        JSON.parse(await inProject("pulumi", "stack", "output", "connection", "--json", "--show-secrets")),
      );
      assert.equal(await inProject("node_modules/.bin/fabricx", "get", "token", "from-outputs"), "yes\n");

      await install("add", await archive("1.1.0"));
      fs.renameSync(folder, (folder = join(home.root, "moved")));
      assert.equal(await inProject("node_modules/.bin/fabricx", "--version"), "1.1.0\n");
      // Pulumi remembers the selected stack by the project's path.
      await inProject("pulumi", "stack", "select", "dev");
      await inProject("pulumi", "refresh", "--yes", "--skip-preview", "--expect-no-changes");
      await inProject("pulumi", "preview", "--expect-no-changes");
      await inProject("pulumi", "destroy", "--yes", "--skip-preview");
      assert.deepEqual(fs.readdirSync(join(home.path, "networks")), []);
    });
  }
});
