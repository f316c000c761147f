const LINES_SHOWN = 40;

/** The commands that tests have started and that have not ended, each with what it has written. */
const running = new Map();

export function watchCommand(child, output) {
  running.set(child, output);
  child.on("exit", () => running.delete(child));
}

// Each has a process group of its own, so the signal that ends the tests does not reach it.
process.on("exit", () => {
  for (const { pid } of running.keys()) {
    try {
      process.kill(-pid, "SIGKILL");
    } catch {
      // It has just ended.
    }
  }
});

export const mochaHooks = {
  /** A time-out says nothing of the command that hung. */
  afterEach() {
    if (this.currentTest.state !== "failed") return;
    for (const [{ spawnargs }, { stderr }] of running) {
      console.log(`Still running: ${spawnargs.join(" ")}\n${stderr.split("\n").slice(-LINES_SHOWN).join("\n")}`);
    }
  },
};
