import { examine } from "../../lib/doctor/index.js";
import { BACKUP_KEY, planStackFile, readStackFile } from "../../lib/stack-file/stack-file.js";
import { formatTable, plural } from "../../lib/util/text.js";
import { Exit, type Result } from "../output.js";

export async function doctor(stack: string): Promise<Result> {
  const file = readStackFile(stack);
  const findings = await examine(planStackFile(file), { hasBackup: file.content.config[BACKUP_KEY] !== undefined });
  const problems = findings.filter(({ state }) => state === "problem").length;
  const rows = findings.flatMap(({ topic, state, text, fix }) => [
    [topic, state, text],
    ...(fix ? [["", "", `${fix}.`]] : []),
  ]);
  const verdict = problems === 0 ? "Nothing here stands in the way of up." : `Found ${plural(problems, "problem")}.`;
  return {
    json: { ok: problems === 0, findings },
    text: `${formatTable(["CHECK", "RESULT", "FOUND"], rows)}\n\n${verdict}`,
    exitCode: problems === 0 ? Exit.fine : Exit.pending,
  };
}
