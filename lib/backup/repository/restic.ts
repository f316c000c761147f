import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Cancellation, type Finished, lastLines, runProgram } from "../../os/child-process.js";
import { requireProgram } from "../../os/programs/find.js";
import { FabricXError } from "../../util/errors.js";
import { sleep } from "../../util/wait.js";
import type { OpenableDestination } from "../job.js";
import { mask, maskAddresses } from "../secrets.js";
import { accessTo, localPathOf } from "./address.js";

/** restic goes on retrying for a quarter of an hour. A first question gets this long once it has begun to. */
const FIRST_CONTACT_PATIENCE_MS = 10_000;
const FIRST_CONTACT_TIMEOUT_MS = 180_000;
const LOCK_WAIT_MS = 20_000;
const SOME_FILES_UNREAD = 3;
/** After this the run cannot succeed, and restic 0.18 may wait for ever for the uploader that it has just ended. */
const UPLOAD_GIVEN_UP = /Save\(<data\/\w+>\) failed:/;
/** restic only warns of it. One that is gone was forgotten by another run during the listing. */
const UNREADABLE_SNAPSHOT =
  /^(?:Ignoring "|could not load snapshot )([0-9a-f]{8})(?!.*(?:no such file|does not exist))/gm;

/** What restic's messages mean. Its exit codes say so only from 0.17 on. */
const CAUSES = [
  ["password", /wrong password/, "the password does not open it", "Use the password that it was made with"],
  ["locked", /already locked/, "another restic run has locked it", "Wait for that run to end"],
  [
    "full",
    /no space left|quota|StorageFull|Insufficient Storage|SSH_FX_NO_SPACE/i,
    "there is no space left",
    'Free some, or lower "keep" and run "fabricx prune"',
  ],
  [
    "denied",
    /access denied|permission denied|unauthorized|forbidden|signature we calculated|Access Key Id|Auth(entication|orization)(Fail|Permission|Info)|Stat: 40[13]/i,
    "access was denied",
    "Check the credentials",
  ],
  [
    "unreachable",
    /connection refused|no such host|i\/o timeout|is unreachable|no route to host|ssh: |unable to start the sftp|x509:/i,
    "it cannot be reached",
    "Check its address, and that its server runs",
  ],
  [
    "absent",
    /repository does not exist|Is there a repository at|ContainerNotFound|(container|bucket) does(n't| not) exist/,
    "there is no repository at this address",
    'Check the address. "up" makes a declared one',
  ],
  [
    "damaged",
    /ciphertext verification|contains errors|invalid data returned|does not match|not found in (repo|index)|unexpected EOF|no such file|does not exist|too short/i,
    "its data is damaged",
    'Use a copy or an older backup. "fabricx check --read-data 100" lists the damage',
  ],
] as const;

/** With `--json`, newer releases wrap their errors too. */
function plainText(output: string): string {
  return output.replace(/^\{"message_type".*\}$/gm, (line) => {
    try {
      const { message, error } = JSON.parse(line) as { message?: string; error?: { message?: string } };
      return message ?? error?.message ?? line;
    } catch {
      return line;
    }
  });
}

export class ResticError extends FabricXError {
  override name = "ResticError";

  constructor(
    message: string,
    readonly reason: (typeof CAUSES)[number][0] | undefined,
  ) {
    super(message);
  }
}

interface CallOptions {
  readonly cwd?: string;
  /** Gives up early on a server that does not answer. */
  readonly isFirstContact?: boolean;
  readonly newPassword?: string;
  readonly isThrottled?: boolean;
}

/** A snapshot as `restic snapshots --json` gives it. */
export interface ResticSnapshot {
  readonly id: string;
  readonly time: string;
  readonly hostname: string;
  readonly tags?: readonly string[];
}

/** One repository, through the restic program: 0.14 or later. */
export class Repository {
  /** Safe to show. */
  readonly address: string;
  /** The short ids of the snapshots that the last listing had to leave out. */
  unreadableSnapshots: readonly string[] = [];

  constructor(
    private readonly destination: OpenableDestination,
    private readonly cancellation: Cancellation = {},
    /** For a caller that tries again by itself, sooner than restic would once the server is back. */
    private readonly isImpatient = false,
  ) {
    this.address = maskAddresses(destination.repository);
  }

  #failure(command: string, output: string, fallback: string): ResticError {
    // Being refused a file's SELinux label is not being refused the repository.
    const evidence = output.replace(/^.*xattr\..*$/gm, "");
    const [reason, , problem = fallback, fix = "See restic's message"] =
      CAUSES.find(([, pattern]) => pattern.test(evidence)) ?? [];
    const said = lastLines(mask(plainText(output), this.destination));
    return new ResticError(`Repository ${this.address}: ${problem}. ${fix}.\n  restic ${command}:\n${said}`, reason);
  }

  async #spawn(args: readonly string[], call: CallOptions): Promise<Finished> {
    const { cwd, isFirstContact, newPassword, isThrottled } = call;
    const { guard, signal } = this.cancellation;
    const keys = mkdtempSync(join(/^[\w/.-]+$/.test(tmpdir()) ? tmpdir() : "/tmp", "fabricx-keys-"));
    const cancelCleanup = await guard?.add({ kind: "remove", path: keys });
    const impatience = new AbortController();
    const timers = isFirstContact ? [setTimeout(() => impatience.abort(), FIRST_CONTACT_TIMEOUT_MS)] : [];
    let complaints = "";
    try {
      const { env, args: options } = accessTo(this.destination, keys);
      // cron gives a HOME, but a system unit does not, and restic 0.18 will not run without a cache.
      const cache = env.HOME || env.XDG_CACHE_HOME || env.RESTIC_CACHE_DIR ? [] : ["--no-cache"];
      const more = newPassword === undefined ? [] : ["--new-password-file", join(keys, "new")];
      if (more[1]) writeFileSync(more[1], newPassword!, { mode: 0o600 });
      return await runProgram([requireProgram("restic"), ...options, ...cache, ...args, ...more], {
        env,
        cwd,
        guard,
        isThrottled,
        signal: AbortSignal.any([impatience.signal, ...(signal ? [signal] : [])]),
        onStderr: (text) => {
          if (UPLOAD_GIVEN_UP.test(text)) {
            complaints += text;
            impatience.abort();
          }
          if (!isFirstContact && !this.isImpatient) return;
          if (text.includes("successful after")) return timers.splice(isFirstContact ? 1 : 0).forEach(clearTimeout);
          if (!text.includes("retrying after")) return;
          complaints += text;
          timers.push(setTimeout(() => impatience.abort(), FIRST_CONTACT_PATIENCE_MS));
        },
      });
    } catch (error) {
      if (!impatience.signal.aborted) throw error;
      const fallback = isFirstContact ? "it does not answer" : "the upload failed";
      throw this.#failure(args[0]!, complaints || "i/o timeout", fallback);
    } finally {
      timers.forEach(clearTimeout);
      rmSync(keys, { recursive: true, force: true });
      cancelCleanup?.();
    }
  }

  /** `restic unlock` removes only stale locks, so a live one is waited for. */
  async #attempt(args: readonly string[], options: CallOptions = {}): Promise<Finished> {
    let deadline: number | undefined;
    for (;;) {
      const result = await this.#spawn(args, options);
      if (result.code === 0 || !/already locked/.test(result.stderr) || performance.now() > (deadline ?? Infinity)) {
        return result;
      }
      if (deadline) await sleep(2000);
      deadline ??= performance.now() + LOCK_WAIT_MS;
      await this.#spawn(["unlock"], {});
    }
  }

  async #call(args: readonly string[], options?: CallOptions): Promise<string> {
    const { code, stdout, stderr } = await this.#attempt(args, options);
    if (code !== 0) throw this.#failure(args[0]!, stderr, `restic ${args[0]} failed`);
    return stdout;
  }

  /** restic trims a password that it reads from a file, so such a one would open it only from the environment. */
  #refuseAsNew(password: string): void {
    if (password === password.trim()) return;
    throw new FabricXError(`Repository ${this.address}: the password begins or ends with white space. Remove that.`);
  }

  /**
   * Makes the repository unless it exists, and says whether it did. Either way the password opens it.
   *
   * restic tunes scrypt to take half a second on the machine that makes the repository, has no setting for it, and
   * pays that on every run. 256 random bits need no such guard against guessing, so for them it is shown a slow machine.
   */
  async ensure({ hasRandomPassword = false } = {}): Promise<boolean> {
    const open = () => this.#call(["cat", "config", "--no-lock"], { isFirstContact: true });
    const path = localPathOf(this.destination.repository);
    try {
      if (path === undefined || existsSync(join(path, "config"))) return await open().then(() => false);
    } catch (error) {
      // Back ends differ in how they say that nothing is there, and `init` never overwrites a repository.
      const reason = error instanceof ResticError ? error.reason : "unknown";
      if (reason !== "absent" && reason !== "damaged" && reason !== undefined) throw error;
    }
    this.#refuseAsNew(this.destination.password);
    try {
      await this.#call(["init"], { isFirstContact: true, isThrottled: hasRandomPassword });
      return true;
    } catch (error) {
      if (error instanceof ResticError && /bucket doesn't exist/.test(error.message)) {
        throw new FabricXError(`Repository ${this.address}: its bucket does not exist. Make the bucket first.`);
      }
      if (!(error instanceof ResticError) || !/already (exists|initialized)/.test(error.message)) throw error;
      return open().then(() => false);
    }
  }

  /** Those with any of these tags. Reading takes no lock, so it works with read-only credentials and during a prune. */
  async snapshots(...tags: string[]): Promise<ResticSnapshot[]> {
    const args = ["snapshots", "--json", "--no-lock", ...tags.flatMap((tag) => ["--tag", tag])];
    const { code, stdout, stderr } = await this.#attempt(args, { isFirstContact: true });
    if (code !== 0) throw this.#failure("snapshots", stderr, "restic snapshots failed");
    this.unreadableSnapshots = [...stderr.matchAll(UNREADABLE_SNAPSHOT)].map((match) => match[1]!);
    return (JSON.parse(stdout) as ResticSnapshot[] | null) ?? [];
  }

  /** Stores a folder's content as one snapshot. `id` is in the short form with restic 0.14. */
  async backup(folder: string, time: Date, tags: readonly string[], parent?: string) {
    const args = ["backup", "--json", "--quiet", "--time", time.toISOString().replace("T", " ").replace("Z", "")];
    // Making a hard link changes a file's ctime, and nothing else.
    args.push("--ignore-ctime", ...tags.flatMap((tag) => ["--tag", tag]), ...(parent ? ["--parent", parent] : []), ".");
    const { code, stdout, stderr } = await this.#attempt(args, { cwd: folder });
    const line = stdout.split("\n").findLast((each) => each.includes('"message_type":"summary"'));
    const summary = JSON.parse(line ?? "{}") as { snapshot_id?: string; data_added?: number };
    if (code === SOME_FILES_UNREAD && summary.snapshot_id) await this.forget([summary.snapshot_id]);
    if (code !== 0 || !summary.snapshot_id) throw this.#failure("backup", stderr, "the upload failed");
    return { id: summary.snapshot_id, addedBytes: summary.data_added ?? 0 };
  }

  async restore(id: string, target: string, only: readonly string[] = []): Promise<void> {
    await this.#call(["restore", "--no-lock", "--target", target, ...only.flatMap((each) => ["--include", each]), id]);
  }

  readFile(id: string, path: string): Promise<string> {
    return this.#call(["dump", "--no-lock", id, `/${path}`]);
  }

  async forget(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    const { code, stderr } = await this.#attempt(["forget", ...ids]);
    // restic 0.17 and 0.18 exit with 0 when they could not.
    if (code !== 0 || /unable to remove/.test(stderr)) throw this.#failure("forget", stderr, "a snapshot would not go");
  }

  async #keys() {
    return JSON.parse(await this.#call(["key", "list", "--json", "--no-lock"])) as { id: string; current: boolean }[];
  }

  /** Secret. What the data is encrypted with, which no change of the password changes. */
  async masterKey(): Promise<string> {
    const output = await this.#call(["cat", "masterkey", "--no-lock"], { isFirstContact: true });
    return (JSON.parse(output.slice(output.indexOf("{"))) as { encrypt: string }).encrypt;
  }

  /** The id of the key that this password opens. */
  async keyId(): Promise<string> {
    return (await this.#keys()).find(({ current }) => current)!.id;
  }

  /** Lets a second password open the repository. */
  async addKey(password: string): Promise<void> {
    this.#refuseAsNew(password);
    await this.#call(["key", "add"], { newPassword: password });
  }

  async removeKey(id: string): Promise<void> {
    if ((await this.#keys()).some((key) => key.id === id && !key.current)) await this.#call(["key", "remove", id]);
  }

  async prune(): Promise<void> {
    await this.#call(["prune"]);
  }

  async check(dataPercent: number): Promise<void> {
    await this.#call(["check", ...(dataPercent > 0 ? [`--read-data-subset=${dataPercent}%`] : [])]);
  }
}
