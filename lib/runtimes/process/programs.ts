import { existsSync } from "node:fs";
import { basename, delimiter, dirname } from "node:path";
import { findProgram } from "../../os/programs/find.js";
import { installPrograms } from "../../os/programs/install.js";
import type { Progress } from "../../util/progress.js";
import type { Recipe } from "../contract/recipe.js";
import { programName } from "./releases.js";

/** Uses the programs that the nodes ran where they are still there, and gets the others. */
export async function providePrograms(recipes: readonly Recipe[], progress: Progress): Promise<void> {
  for (const { path } of recipes) {
    if (path && existsSync(path) && !findProgram(basename(path))) process.env.PATH += delimiter + dirname(path);
  }
  await installPrograms(
    recipes.map(({ command }) => programName(command)),
    progress,
  );
}
