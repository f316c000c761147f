import type { ContainerInspectInfo } from "dockerode";
import { NodeShell } from "../contract/node-shell.js";
import type { ContainerDriver } from "./driver.js";
import type { Engine } from "./engine.js";

/** The node is the oldest child of the init. The others are orphans of commands. */
const FIND_NODE = `local file line born=; node=
for file in /proc/[0-9]*/stat; do
  read -r line <"$file" || continue
  set -- \${line##*) }
  if [[ $2 == 1 && (-z $born || \${20} -lt $born) ]]; then born=\${20}; node=\${line%% *}; fi
done`;

type Condition = "writing" | "paused" | "stopped" | "missing";

/** By engine and container. A pause must begin and end in one shell, whichever store asks. */
const shells = new Map<string, NodeShell>();

/**
 * Holds a container's node still, by a signal from a shell inside it. The engine's own pause is slow, and can hang Docker
 * 20.10 when it catches an `exec`. It is left for containers with no init, whose first process ignores that signal.
 */
export class ContainerPause {
  readonly #path: string;
  readonly #key: string;

  constructor(
    private readonly engine: Engine,
    private readonly container: string,
    private readonly driver: ContainerDriver,
  ) {
    this.#path = `/containers/${encodeURIComponent(container)}`;
    this.#key = `${engine.address.host} ${container}`;
  }

  async #inspect(): Promise<{ condition: Condition; hasInit: boolean }> {
    const found = await this.engine.get<ContainerInspectInfo>(`${this.#path}/json`);
    if (!found) return { condition: "missing", hasInit: false };
    const { Running, Paused, Restarting } = found.State;
    const condition = Paused ? "paused" : Running && !Restarting ? "writing" : "stopped";
    return { condition, hasInit: found.HostConfig.Init === true };
  }

  async condition(): Promise<Condition> {
    return (await this.#inspect()).condition;
  }

  get shell(): NodeShell | undefined {
    const shell = shells.get(this.#key);
    return shell?.isClosed ? undefined : shell;
  }

  /** A container may end at any moment, and takes its shell with it. That gives nothing. */
  async inShell<T>(work: (shell: NodeShell) => Promise<T>): Promise<T | undefined> {
    const { shell } = this;
    try {
      return shell && (await work(shell));
    } catch (error) {
      if (shell?.isClosed) return undefined;
      throw error;
    }
  }

  /** Opens the shell where one will serve, which would take too long within the pause. */
  async prepare(): Promise<void> {
    if (await this.inShell((shell) => shell.confirmOpen())) return;
    const { condition, hasInit } = await this.#inspect();
    if (condition !== "writing" || !hasInit) return void shells.delete(this.#key);
    const open = this.driver.openCommand.bind(this.driver);
    shells.set(this.#key, new NodeShell({ name: `container ${this.container}`, findNode: FIND_NODE, open }));
    await this.inShell((shell) => shell.confirmOpen());
  }

  /** The engine refuses to do what is done already, so a refusal counts only when the state is wrong. */
  async #request(action: "pause" | "unpause", unwanted: Condition): Promise<void> {
    try {
      await this.engine.bytes("POST", `${this.#path}/${action}`);
    } catch (error) {
      if ((await this.condition()) === unwanted) throw error;
    }
  }

  async begin(): Promise<void> {
    if (!this.shell) await this.prepare();
    if (shells.has(this.#key)) await this.inShell((shell) => shell.pause());
    else await this.#request("pause", "writing");
  }

  async isInForce(): Promise<boolean> {
    return (await this.inShell((shell) => shell.isPaused())) ?? (await this.condition()) !== "writing";
  }

  async end(): Promise<void> {
    if (this.shell) await this.inShell((shell) => shell.resume());
    else await this.#request("unpause", "paused");
  }
}
