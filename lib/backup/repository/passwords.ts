import type { OpenableDestination } from "../job.js";
import { Repository, ResticError } from "./restic.js";

const isWrongPassword = (error: unknown) => error instanceof ResticError && /wrong password/.test(error.message);

/**
 * Makes the repository, or sees that the destination's password opens it. When `earlier` opened it until now, both do
 * afterwards, and the id of the earlier one's key is given. It can be repeated.
 */
export async function openWith(
  destination: OpenableDestination,
  earlier: string | undefined,
): Promise<string | undefined> {
  const repository = new Repository(destination);
  if (earlier === undefined || earlier === destination.password) return void (await repository.ensure());
  const old = new Repository({ ...destination, password: earlier });
  await repository.ensure().catch(async (error: unknown) => {
    if (!isWrongPassword(error)) throw error;
    await old.addKey(destination.password);
    await repository.ensure();
  });
  return old.keyId().catch((error: unknown) => (isWrongPassword(error) ? undefined : Promise.reject(error as Error)));
}
