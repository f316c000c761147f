import * as fs from "node:fs";
import { basename, join, resolve } from "node:path";
import { stringify } from "yaml";
import { toJson } from "../../lib/os/files.js";
import { packageFolder } from "../../lib/os/folders.js";
import { FabricXError } from "../../lib/util/errors.js";
import { printable } from "../../lib/util/text.js";
import type { Result } from "../output.js";

export interface InitOptions {
  readonly runtime: "docker" | "kubernetes" | "process";
  /** How npm gets this library. */
  readonly from?: string;
}

function filesOf(name: string, { runtime, from }: InitOptions): Record<string, string> {
  const own = JSON.parse(fs.readFileSync(join(packageFolder, "package.json"), "utf8")) as {
    peerDependencies: Record<string, string>;
  };
  const peers = Object.entries(own.peerDependencies).filter(
    ([peer]) => peer === "@pulumi/pulumi" || peer === `@pulumi/${runtime}`,
  );
  // The package is not on npm, where its name could be a stranger's.
  const dependencies = { ...Object.fromEntries(peers), "pulumi-fabric-x": from ?? `file:${packageFolder}` };
  const where = runtime === "docker" ? "" : `runtime: "${runtime}", `;
  return {
    "package.json": toJson({
      name,
      private: true,
      main: "index.ts",
      dependencies,
      // The ts-node inside Pulumi cannot load TypeScript as an ES module.
      devDependencies: { "ts-node": "^10.9.2", typescript: "~5.9.3" },
    }),
    "Pulumi.yaml": stringify({ name, runtime: "nodejs" }),
    "tsconfig.json": toJson({
      compilerOptions: { strict: true, target: "es2022", module: "node16", skipLibCheck: true },
    }),
    "index.ts": `import { FabricXNetwork } from "pulumi-fabric-x";

const demo = new FabricXNetwork("demo", { ${where}parties: 4, namespaces: { token: {} } });
export const connection = demo.connectionFor({ namespaceKeys: ["token"] });
`,
    ".gitignore": "node_modules/\n",
    // As a link, a folder would bring its own copy of Pulumi.
    ...(from === undefined && { ".npmrc": "install-links=true\n" }),
  };
}

/** Writes a Pulumi project with one network, and overwrites nothing. */
export function init(given: string, options: InitOptions): Result {
  const folder = resolve(given);
  const name = basename(folder)
    .normalize("NFD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .match(/[a-z0-9]+/g)
    ?.join("-")
    .slice(0, 100);
  const files = filesOf(name ?? "ledger", options);
  const taken = Object.keys(files).filter((file) => fs.existsSync(join(folder, file)));
  if (taken.length > 0)
    throw new FabricXError(`${printable(folder)} already has ${taken.join(", ")}. Give a new folder.`);
  if (fs.statSync(folder, { throwIfNoEntry: false })?.isFile())
    throw new FabricXError(`${printable(folder)} is a file. Give a new folder.`);
  fs.mkdirSync(folder, { recursive: true });
  for (const [file, content] of Object.entries(files)) fs.writeFileSync(join(folder, file), content, { flag: "wx" });
  return {
    json: { folder, files: Object.keys(files) },
    text: `Wrote a project in ${printable(folder)}. In it, run:\n  npm install\n  pulumi up`,
  };
}
