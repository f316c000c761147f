import js from "@eslint/js";
import importX, { createNodeResolver } from "eslint-plugin-import-x";
import globals from "globals";
import tseslint from "typescript-eslint";

/** The folders of lib/, lowest first. Each may import only those before it. */
const LAYERS = [
  "util",
  "os",
  "protocol",
  "args",
  "pki",
  "model",
  "channel",
  "node-config",
  "runtimes",
  "plan",
  "ledger",
  "manifest",
  "database",
  "workarounds",
  "lifecycle",
  "deploy",
];

/** These stand on all the layers. Each may import only the features named beside it. */
const FEATURES = {
  verify: [],
  client: ["verify"],
  backup: ["verify"],
  consortium: ["verify"],
  health: ["backup"],
  supervisor: [],
  exporter: ["health", "backup"],
  explorer: ["health", "backup", "verify", "consortium"],
  doctor: [],
  export: [],
  load: [],
  review: [],
  "stack-file": ["backup"],
};

const RUNTIMES = ["process", "docker", "kubernetes"];

const onlyFrom = (folder, allowed) => ({
  target: `lib/${folder}`,
  from: "lib",
  except: [folder, ...allowed],
  message: `lib/${folder} may import only: ${allowed.join(", ") || "itself"}. CONTRIBUTING.md has the map.`,
});

const zones = [
  ...LAYERS.map((layer, index) => onlyFrom(layer, LAYERS.slice(0, index))),
  ...Object.entries(FEATURES).map(([feature, others]) => onlyFrom(feature, [...LAYERS, ...others])),
  ...["contract", ...RUNTIMES].map((folder) => ({
    target: `lib/runtimes/${folder}`,
    from: "lib/runtimes",
    except: [...new Set([folder, "contract"])],
    message: "A runtime knows the contract, and no other runtime.",
  })),
  {
    // The supervisor is that of processes.
    target: [...LAYERS, ...Object.keys(FEATURES)]
      .filter((folder) => !["runtimes", "supervisor"].includes(folder))
      .map((folder) => `lib/${folder}`),
    from: RUNTIMES.map((runtime) => `lib/runtimes/${runtime}`),
    message: "Ask the runtime through lib/runtimes/registry.ts.",
  },
];

const PLAIN_LIST = "ArrayExpression:not(:has(> SpreadElement))";
const NO_TRICKS = [
  { selector: "ObjectExpression > SpreadElement > ObjectExpression", message: "Write the properties out." },
  { selector: `VariableDeclarator[id.type=ArrayPattern] > ${PLAIN_LIST}`, message: "Declare each by itself." },
  { selector: `AssignmentExpression[left.type=ArrayPattern] > ${PLAIN_LIST}`, message: "Assign each by itself." },
  { selector: ":not(ForStatement) > SequenceExpression", message: "Write statements." },
];

const NO_RUNTIME_NAMES = {
  selector: `BinaryExpression > Literal[value=/^(${RUNTIMES.join("|")})$/]`,
  message: "Ask the runtime what it can do, not which it is.",
};

const forbid = (...patterns) => ({ "@typescript-eslint/no-restricted-imports": ["error", { patterns }] });
const pulumi = { group: ["@pulumi/*"], allowTypeImports: true };

export default tseslint.config(
  { ignores: ["dist/"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["tests/**"], languageOptions: { globals: globals.mocha } },
  { files: ["lib/explorer/assets/**"], languageOptions: { globals: globals.browser } },
  {
    files: ["**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
  },
  { rules: { "no-restricted-syntax": ["error", ...NO_TRICKS] } },
  {
    files: ["{lib,components,scripts}/**/*.ts"],
    plugins: { "import-x": importX },
    settings: {
      "import-x/extensions": [".ts"],
      "import-x/resolver-next": [createNodeResolver({ extensionAlias: { ".js": [".ts", ".js"] } })],
    },
    rules: {
      "import-x/no-restricted-paths": ["error", { basePath: import.meta.dirname, zones }],
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
    },
  },
  {
    files: ["{lib,components}/**/*.ts", "scripts/{cli,deploy}/**/*.ts"],
    ignores: ["{lib,components}/runtimes/{process,docker,kubernetes}/**"],
    rules: { "no-restricted-syntax": ["error", ...NO_TRICKS, NO_RUNTIME_NAMES] },
  },
  {
    files: ["lib/**/*.ts"],
    rules: forbid(
      { group: ["@pulumi/*"], message: "lib/ works without Pulumi." },
      { group: ["**/components/**", "**/scripts/**", "**/stacks/**"], message: "lib/ imports only lib/." },
    ),
  },
  {
    files: ["components/**/*.ts"],
    rules: forbid(
      { group: ["**/scripts/**", "**/stacks/**"], message: "Components import only Pulumi and lib/." },
      {
        group: ["@pulumi/docker", "@pulumi/command", "@pulumi/kubernetes"],
        allowTypeImports: true,
        message: "Optional peers are loaded when used.",
      },
    ),
  },
  {
    files: ["stacks/**/*.ts", "examples/**/*.ts"],
    rules: forbid({ group: ["../*"], message: "Use the public surface: pulumi-fabric-x or pulumi-fabric-x/client." }),
  },
  {
    files: ["scripts/**/*.ts"],
    ignores: ["scripts/deploy/**"],
    rules: forbid(
      { ...pulumi, message: "Only scripts/deploy/ loads Pulumi." },
      {
        group: ["**/deploy/*", "!**/lib/deploy/**", "**/components/**"],
        allowTypeImports: true,
        message: "Load it with import().",
      },
    ),
  },
);
