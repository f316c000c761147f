import { FabricXError, messageOf } from "../../lib/util/errors.js";

export const PROTECTED =
  "The network is protected, and this would delete keys or ledger data, so it was refused. " +
  'To allow it, first set "protect: false" alone and run "up".';

/** Why a Pulumi command failed. `reported` has the errors among the engine's events, which say it best. */
export function explain(error: unknown, reported: readonly string[] = []): FabricXError {
  const errors = reported.filter((message) => message.trim() !== "");
  const text = errors.length > 0 ? errors.join("\n") : messageOf(error);
  if (/because it is protected|is protected and|marked for protection/.test(text)) return new FabricXError(PROTECTED);
  if (/incorrect passphrase/.test(text)) {
    return new FabricXError(
      "The passphrase does not open this stack. Set PULUMI_CONFIG_PASSPHRASE to the one it was made with.",
    );
  }
  // Without a line that says why, all that Pulumi printed is shown.
  const lastError = [...text.matchAll(/^(?: stderr: )?error: (.*)$/gm)].at(-1)?.[1]?.trim();
  return new FabricXError(errors.length === 0 && lastError ? lastError : text);
}
