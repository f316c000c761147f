import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export function canMakeMachines() {
  return spawnSync("unshare", ["--net", "--mount", "ip", "link", "set", "lo", "up"]).status === 0;
}

/** A host for tests: a network namespace and a /run of its own, with no route to anything but other such hosts. */
export class Machine {
  folder = fs.mkdtempSync(join(tmpdir(), "fx-"));
  #servers = new Set();
  #holder;

  static async create() {
    const machine = new Machine();
    // The namespaces last until this process's end closes the pipe.
    const script = "mount -t tmpfs tmpfs /run && ip link set lo up && echo ready && exec cat";
    machine.#holder = spawn("unshare", ["--net", "--mount", "sh", "-c", script], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    await once(machine.#holder.stdout, "data");
    return machine;
  }

  /** Put before a command to run it on this machine's network, with the usual files. */
  get prefix() {
    return ["nsenter", `--target=${this.#holder.pid}`, "--net"];
  }

  async run(argv, env) {
    const [file, ...args] = [...this.prefix, "--mount", ...argv];
    return (await promisify(execFile)(file, args, { env: { ...process.env, ...env }, maxBuffer: Infinity })).stdout;
  }

  /** The text at a URL that only this machine can reach. */
  fetch(url) {
    return this.run([process.execPath, "-e", "fetch(process.argv[1]).then((r) => r.text()).then(console.log)", url]);
  }

  /** Starts a server, and gives the function that stops it. Its output goes to `NAME.log` in the machine's folder. */
  serve(name, argv, env, signal = "SIGTERM") {
    const log = fs.openSync(join(this.folder, `${name}.log`), "a");
    // It ends with this process, however that ends.
    const [file, ...args] = ["setpriv", `--pdeathsig=${signal}`, ...this.prefix, "--mount", ...argv];
    const child = spawn(file, args, { env: { ...process.env, ...env }, stdio: ["ignore", log, log] });
    fs.closeSync(log);
    const ended = once(child, "exit");
    const stop = async () => {
      this.#servers.delete(stop);
      child.kill(signal);
      await ended;
    };
    this.#servers.add(stop);
    return stop;
  }

  log(name) {
    return fs.readFileSync(join(this.folder, `${name}.log`), "utf8");
  }

  /** Joins two machines by a cable, with these addresses in one /24. */
  async link(address, other, otherAddress) {
    await this.run([
      "ip",
      "link",
      "add",
      "lan",
      "type",
      "veth",
      "peer",
      "name",
      "lan",
      "netns",
      `${other.#holder.pid}`,
    ]);
    await this.setAddress(address);
    await other.setAddress(otherAddress);
  }

  /** Joins this machine to a bridge on `hub`, with this address in the /24 that all on it share. */
  async plugInto(hub, address) {
    const port = `port${address.split(".").at(-1)}`;
    const script = `
      ip link show switch >/dev/null 2>&1 || ip link add switch up type bridge
      ip link add "$0" up master switch type veth peer name lan netns "$1"`;
    await hub.run(["sh", "-ec", script, port, `${this.#holder.pid}`]);
    await this.setAddress(address);
  }

  async setAddress(address) {
    await this.run([
      "sh",
      "-c",
      'ip -4 address flush dev lan && ip address add "$0/24" dev lan && ip link set lan up',
      address,
    ]);
    this.address = address;
  }

  /** Podman's monitors outlive it by minutes. Only what was started on this machine has its mount namespace. */
  #endStrays() {
    const namespaceOf = (pid) => fs.readlinkSync(`/proc/${pid}/ns/mnt`);
    const own = namespaceOf(this.#holder.pid);
    if (own === namespaceOf(process.pid)) throw new Error("The machine has no mount namespace of its own.");
    for (const pid of fs.readdirSync("/proc").map(Number).filter(Boolean)) {
      try {
        if (pid !== this.#holder.pid && namespaceOf(pid) === own) process.kill(pid, "SIGKILL");
      } catch {
        // It has just ended.
      }
    }
  }

  async dispose() {
    for (const stop of [...this.#servers].reverse()) await stop();
    this.#endStrays();
    const ended = once(this.#holder, "exit");
    this.#holder.kill();
    await ended;
    fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
