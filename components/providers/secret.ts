import { randomBytes } from "node:crypto";
import type { Provider } from "./provider.js";

/** Hex, because the committer puts its database password into a URL unescaped. */
export const secret: Provider<object, { value: string }> = {
  diff: () => "same",
  create: () => ({ value: randomBytes(32).toString("hex") }),
};
