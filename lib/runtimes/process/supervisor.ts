import { spawn } from "node:child_process";
import { closeSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Manifest } from "../../model/manifest.js";
import { listIfPresent, readVersioned, toJson, writePrivateFile } from "../../os/files.js";
import { identify, isAlive, type ProcessIdentity, signalIfAlive } from "../../os/process-identity.js";
import { pollUntil } from "../../util/wait.js";
import { ProcessDriver } from "./driver.js";
import { ownEnvironment } from "./launch.js";
import { openLog } from "./log.js";

const FORMAT = 1;
/** It operates the whole network, so it lives in a layer above this one, and is run and never imported. */
const PROGRAM = join(__dirname, "../../supervisor/supervisor-main.js");

export const restartsCrashedNodes = ({ processes }: Manifest) => processes?.restartAfterCrash !== false;

/**
 * The one process that restarts a network's crashed processes, and heals its processes and containers. It is whichever
 * the record names: any other ends itself.
 */
export class Supervisor {
  readonly log: string;
  readonly #record: string;

  constructor(private readonly networkFolder: string) {
    this.log = join(networkFolder, "supervisor.log");
    this.#record = join(networkFolder, "supervisor.json");
  }

  liveProcess(): ProcessIdentity | undefined {
    const record = readVersioned<ProcessIdentity & { format: number }>(this.#record, FORMAT);
    return record && isAlive(record) ? record : undefined;
  }

  /** The process nodes that should be running. */
  wantedNodes(): { name: string; folder: string; isLive: boolean }[] {
    return listIfPresent(join(this.networkFolder, "nodes")).flatMap((name) => {
      const folder = join(this.networkFolder, "nodes", name);
      const driver = new ProcessDriver({ name, port: 0, listenAddress: "" }, folder);
      return driver.isWanted() ? [{ name, folder, isLive: driver.liveProcess() !== undefined }] : [];
    });
  }

  /** Does nothing when one runs already, or would have no node to watch. `forOthers` says that it has containers. */
  start({ forOthers = false } = {}): void {
    if (this.liveProcess() || (!forOthers && this.wantedNodes().length === 0)) return;
    const log = openLog(this.log);
    try {
      const child = spawn(process.execPath, [PROGRAM, this.networkFolder], {
        cwd: "/",
        env: ownEnvironment(this.networkFolder),
        detached: true,
        stdio: ["ignore", log, log],
      });
      child.on("error", () => {}).unref();
      const identity = child.pid === undefined ? undefined : identify(child.pid);
      if (identity) writePrivateFile(this.#record, toJson({ format: FORMAT, ...identity }));
    } finally {
      closeSync(log);
    }
  }

  /** For the supervisor itself, when it has no node left. One may have been started since it looked. */
  async resign(othersRun: () => Promise<boolean>): Promise<void> {
    rmSync(this.#record, { force: true });
    this.start({ forOthers: await othersRun() });
  }

  /** The nodes go on. */
  async stop(): Promise<void> {
    const live = this.liveProcess();
    rmSync(this.#record, { force: true });
    if (!live) return;
    signalIfAlive(live, "SIGKILL");
    await pollUntil(() => !isAlive(live), 10_000);
  }
}
