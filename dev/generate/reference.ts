import { PARTY_ROLES } from "../../lib/args/roles.js";
import { SETTINGS, type SettingTree } from "../../lib/args/settings.js";
import type { JsonSchema } from "./describe-schema.js";
import { backupJsonSchema, networkJsonSchema } from "./stack-schema.js";

const ROLE_KEYS: readonly string[] = ["default", ...PARTY_ROLES];

const branchesOf = (schema: JsonSchema): JsonSchema[] =>
  (schema.anyOf ?? schema.oneOf)?.flatMap(branchesOf) ?? [schema];

function kindOf(schema: JsonSchema): string {
  const fixed = schema.const === undefined ? (schema.enum as string[] | undefined) : [schema.const as string];
  if (fixed) return fixed.map((value) => `\`${value}\``).join(", ");
  if (schema.properties?.secure) return "secret";
  const names: Record<string, string> = { string: "text", array: "list", object: "map", integer: "number" };
  // JSON Schema has no type for a function.
  return schema.type === undefined ? "function" : (names[schema.type as string] ?? (schema.type as string));
}

interface Row {
  readonly name: string;
  readonly kinds: Set<string>;
  readonly description: string;
}

/** A map whose keys are the roles of nodes. */
function isByRole({ properties = {} }: JsonSchema): boolean {
  const fields = Object.entries(properties);
  return fields.length > 0 && fields.every(([key, { description }]) => !description && ROLE_KEYS.includes(key));
}

/** One row per field. A part that repeats, such as `runtime`, is spelled out where it is nearest the top. */
function rowsOf(root: JsonSchema): string[] {
  const rows: Row[] = [];
  const spelledOut = new Set<string>();
  const queue: [string, JsonSchema][] = [["", root]];
  for (const [path, schema] of queue) {
    for (const branch of branchesOf(schema)) {
      if (branch.items) queue.push([`${path}[]`, branch.items]);
      if (typeof branch.additionalProperties === "object") queue.push([`${path}.NAME`, branch.additionalProperties]);
      const shape = JSON.stringify(branch.properties);
      // Settings have a table of their own.
      if (spelledOut.has(shape) || branch.properties?.secure || path === "settings") continue;
      spelledOut.add(shape);
      const fields = Object.entries(branch.properties ?? {});
      for (const [key, child] of fields) {
        const name = `${path}.${isByRole(branch) ? "ROLE" : key}`.replace(/^\./, "");
        const ofRoles = `ROLE is one of ${fields.map(([role]) => `\`${role}\``).join(", ")}.`;
        const description = isByRole(branch) ? ofRoles : (child.description ?? "");
        // Runtimes share the names of some options.
        const row = rows.find((each) => each.name === name && each.description === description);
        const kinds = row?.kinds ?? new Set();
        for (const each of branchesOf(child)) kinds.add(kindOf(each));
        if (!row) rows.push({ name, kinds, description });
        queue.push([name, child]);
      }
    }
  }
  const order = Object.keys(root.properties ?? {});
  const rank = (path: string) => order.indexOf(/^\w+/.exec(path)![0]);
  return rows
    .sort((a, b) => rank(a.name) - rank(b.name))
    .map(
      ({ name, kinds, description }) =>
        `| \`${name}\` | ${[...kinds].join(", ")} | ${description.replaceAll("|", "\\|")} |`,
    );
}

function settingPaths(tree: SettingTree): string[] {
  return Object.entries(tree).flatMap(([key, inner]) =>
    typeof inner === "string" ? [key] : settingPaths(inner).map((path) => `${key}.${path}`),
  );
}

export function referencePage(): string {
  const settings = Object.entries(SETTINGS).map(
    ([role, tree]) =>
      `| \`${role}\` | ${settingPaths(tree)
        .map((path) => `\`${path}\``)
        .join(", ")} |`,
  );
  return `# Arguments

\`FabricXNetwork\` and \`fabric-x:network\` in a stack file take these. \`name\` is for stack files only. Programs may also
pass \`members\` and \`transform\` ([components](components.md)). \`node dist/dev/generate\` writes this page from the source.

| argument | takes | meaning |
|---|---|---|
${rowsOf(networkJsonSchema()).join("\n")}

## Settings

Each dot is one level of nesting. Durations are written \`500ms\`, sizes \`256MB\`.

| role | keys |
|---|---|
${settings.join("\n")}

## Backups

\`ResticBackup\` and \`fabric-x:backup\` take these ([backups](backup.md)). \`name\` is for stack files only, and programs also pass \`network\`.

| argument | takes | meaning |
|---|---|---|
${rowsOf(backupJsonSchema()).join("\n")}
`;
}
