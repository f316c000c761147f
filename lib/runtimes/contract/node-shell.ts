import { randomBytes } from "node:crypto";
import { createReadStream } from "node:fs";
import { FabricXError } from "../../util/errors.js";
import { shellWord } from "../../util/quoting.js";

const IDLE_MS = 20_000;
const LONGEST_PAUSE_SECONDS = 5;
/** For scripts that take no time at all, unless the runtime hangs. */
const ANSWER_TIMEOUT_MS = 60_000;
const MAX_STDERR = 4096;
const STDOUT = 1;
const STDERR = 2;
const NO_SUCH_COMMAND = 127;

// It runs one NUL-ended script after another. It is its own guard, since a killed container takes every other with it:
// a node that it paused is resumed when it ends, and it ends when it is left waiting with the node paused.
const programWith = (findNode: string) => `paused=
find_node() { ${findNode}; }
resume() { [[ -z $paused ]] || kill -CONT "$paused"; paused=; }
is_still() { local stat; for task in /proc/$paused/task/*/stat; do read -r stat <"$task"; [[ \${stat##*) } == [TtZX]* ]] || return; done; }
pause() { find_node; paused=$node; kill -STOP "$paused" || return; local end=$((SECONDS + 3)); until is_still; do ((SECONDS < end)) || return; done; }
trap resume EXIT
trap exit HUP INT PIPE TERM
while IFS= read -r -d '' \${paused:+-t ${LONGEST_PAUSE_SECONDS}} script; do
  eval "$script"
  printf '%s%3d' "$0" $?
  printf %s "$0" >&2
done`;
const CODE_BYTES = 3;

export interface Outcome {
  readonly code: number;
  readonly stderr: string;
}

export interface ScriptOptions {
  /** A file of this machine, all of which the script must read from its standard input. */
  readonly input?: string;
  readonly write?: (chunk: Buffer) => void;
  readonly signal?: AbortSignal;
}

/** The standard input of a command that runs beside a node. */
export interface CommandStream {
  /** Resolves once the bytes have left. */
  send(chunk: Buffer): Promise<void>;
  /** Never rejects. */
  readonly closed: Promise<void>;
  close(): void;
  /** Says whether the stream should keep this process alive. */
  hold(isHeld: boolean): void;
}

/** How a runtime reaches into a node's container. */
export interface ShellPlace {
  /** For messages, such as "pod demo-p1-router-0". */
  readonly name: string;
  /** Bash that sets `node` to the id of the node's process. */
  readonly findNode: string;
  open(command: readonly string[], write: (chunk: Buffer, channel: number) => void): Promise<CommandStream>;
}

/**
 * A shell that stays open beside a node. Starting a command through an engine or an API server takes tenths of a second,
 * which is too long within a pause and too slow for many small files.
 */
export class NodeShell {
  /** Ends each script's output. */
  readonly #mark = randomBytes(16).toString("hex");
  readonly #stream: Promise<CommandStream>;
  #receive: (chunk: Buffer, channel: number) => void = () => {};
  #queue: Promise<unknown> = Promise.resolve();
  #idleTimer: NodeJS.Timeout | undefined;
  #onClose: (() => void) | undefined;
  isClosed = false;

  constructor(private readonly place: ShellPlace) {
    const command = ["/bin/bash", "-c", programWith(place.findNode), this.#mark];
    this.#stream = place.open(command, (chunk, channel) => this.#receive(chunk, channel));
    const close = () => {
      this.isClosed = true;
      this.#onClose?.();
    };
    this.#stream.then(({ closed }) => closed).then(close, close);
  }

  close(): void {
    this.isClosed = true;
    this.#stream.then((stream) => stream.close()).catch(() => {});
  }

  #answer(write: ScriptOptions["write"]): Promise<Outcome> {
    let held = Buffer.alloc(0);
    let stderr = "";
    const ending = this.#mark.length + CODE_BYTES;
    return new Promise((resolve, reject) => {
      this.#onClose = () => reject(new FabricXError(`The connection to ${this.place.name} was lost. Try again.`));
      if (this.isClosed) this.#onClose();
      this.#receive = (chunk, channel) => {
        if (channel === STDERR) stderr = (stderr + chunk.toString()).slice(-MAX_STDERR);
        if (channel === STDOUT) held = Buffer.concat([held, chunk]);
        try {
          if (held.length > ending) write?.(held.subarray(0, -ending));
        } catch (error) {
          return reject(error instanceof Error ? error : new Error(String(error)));
        }
        held = held.subarray(-ending);
        const isOver = held.length === ending && held.toString().startsWith(this.#mark) && stderr.endsWith(this.#mark);
        if (isOver) resolve({ code: Number(held.subarray(-CODE_BYTES)), stderr: stderr.slice(0, -this.#mark.length) });
      };
    });
  }

  async #perform(script: string, { input, write, signal }: ScriptOptions): Promise<Outcome> {
    signal?.throwIfAborted();
    clearTimeout(this.#idleTimer);
    const stream = await this.#stream;
    const close = () => this.close();
    signal?.addEventListener("abort", close);
    stream.hold(true);
    const send = async () => {
      await stream.send(Buffer.from(`${script}\0`));
      for await (const chunk of input === undefined ? [] : createReadStream(input)) await stream.send(chunk as Buffer);
    };
    try {
      return (await Promise.all([this.#answer(write), send()]))[0];
    } catch (error) {
      this.close();
      throw error;
    } finally {
      signal?.removeEventListener("abort", close);
      stream.hold(false);
      this.#idleTimer = setTimeout(close, IDLE_MS).unref();
    }
  }

  run(script: string, options: ScriptOptions = {}): Promise<Outcome> {
    const outcome = this.#queue.then(() => this.#perform(script, options));
    this.#queue = outcome.catch(() => {});
    return outcome;
  }

  #runBriefly(script: string, write?: ScriptOptions["write"]): Promise<Outcome> {
    return this.run(script, { write, signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
  }

  async confirmOpen(): Promise<true> {
    await this.#runBriefly(":");
    return true;
  }

  /** Returns once the node can write nothing more. */
  async pause(): Promise<void> {
    if ((await this.#runBriefly("pause")).code !== 0)
      throw new FabricXError(`The node in ${this.place.name} did not pause. Check its disk.`);
  }

  async isPaused(): Promise<boolean> {
    return (await this.#runBriefly("[[ -n $paused ]] && is_still")).code === 0;
  }

  /** A shell that has ended, here or in a killed run, has resumed its node. */
  async resume(): Promise<void> {
    if (!this.isClosed) await this.#runBriefly("resume");
  }

  /** Of those files under the folder that exist. It gives nothing when the image has no `stat`. */
  async sizesOf(folder: string, paths: readonly string[]): Promise<Map<string, number> | undefined> {
    const chunks: Buffer[] = [];
    const script = `stat -c '%s %n' -- ${paths.map((path) => shellWord(`${folder}/${path}`)).join(" ")}`;
    const { code } = await this.#runBriefly(script, (chunk) => chunks.push(chunk));
    if (code === NO_SUCH_COMMAND) return undefined;
    const lines = Buffer.concat(chunks)
      .toString()
      .matchAll(/^(\d+) (.+)$/gm);
    return new Map([...lines].map(([, size, name]) => [name!.slice(folder.length + 1), Number(size)]));
  }
}
