import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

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
    ignores: ["scripts/deploy/**", "scripts/bench/**"],
    rules: forbid(
      { ...pulumi, message: "Only scripts/deploy/ loads Pulumi." },
      { group: ["**/deploy/*", "**/components/**"], allowTypeImports: true, message: "Load it with import()." },
    ),
  },
);
