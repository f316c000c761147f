import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "../../lib/system/files.js";
import { packageFolder } from "../../lib/system/folders.js";
import { referencePage } from "./reference.js";
import { stackJsonSchema } from "./stack-schema.js";

/** Files that follow from the source, by their path in the repository. A test fails when one is stale. */
export function generatedFiles(): Record<string, string> {
  return { "stacks/stack.schema.json": toJson(stackJsonSchema()), "docs/arguments.md": referencePage() };
}

if (require.main === module) {
  for (const [path, content] of Object.entries(generatedFiles())) writeFileSync(join(packageFolder, path), content);
}
