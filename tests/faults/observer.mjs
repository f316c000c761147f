import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";

const PROGRAM = fileURLToPath(new URL("observer-main.mjs", import.meta.url));

/** Calls the methods of observer-main.mjs, which runs where the home's commands do. */
export class Observer {
  #child;
  #waiting = new Map();
  #nextId = 0;

  constructor(home) {
    const [file, ...args] = [...home.prefix, process.execPath, PROGRAM];
    this.#child = spawn(file, args, { env: home.env, stdio: ["ignore", "inherit", "inherit", "ipc"] });
    this.#child.on("message", ({ id, ...answer }) => this.#waiting.get(id)(answer));
    this.#child.on("exit", () => this.#waiting.forEach((settle) => settle({ error: "The observer has ended." })));
  }

  async call(method, ...args) {
    const id = this.#nextId++;
    const { value, error } = await new Promise((settle) => {
      this.#waiting.set(id, settle);
      this.#child.send({ id, method, args }, (failure) => failure && settle({ error: failure.message }));
    });
    this.#waiting.delete(id);
    if (error !== undefined) throw new Error(error);
    return value;
  }

  close() {
    this.#child.kill();
  }
}
