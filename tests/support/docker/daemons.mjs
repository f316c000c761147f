import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { shellWord } from "../../../dist/lib/util/quoting.js";
import { serverEnvironment } from "../debian.mjs";
import { REGISTRY } from "./registry.mjs";

// How each kind of engine is set up so that it touches nothing outside its test machine.

const findIn = ({ PATH }, name) =>
  PATH.split(":")
    .map((folder) => join(folder, name))
    .find(fs.existsSync);

export const DOCKER = {
  name: "dockerd",
  environment: () => serverEnvironment("dockerd", ["docker.io", "containerd", "runc", "iptables"]),

  /** Writes the engine's config and gives its command. `settings` go into daemon.json. */
  async prepare({ machine, host, env, cgroup }, settings) {
    const inFolder = (name) => join(machine.folder, name);
    const config = {
      "data-root": inFolder("data"),
      "exec-root": "/run/docker",
      pidfile: "/run/docker.pid",
      "deprecated-key-path": inFolder("key.json"),
      "cgroup-parent": cgroup,
      "exec-opts": ["native.cgroupdriver=cgroupfs"],
      ...settings,
      hosts: [host, ...(settings.hosts ?? [])],
    };
    if (!/version 20\./.test(await machine.run(["dockerd", "--version"], env))) delete config["deprecated-key-path"];
    fs.writeFileSync(inFolder("daemon.json"), JSON.stringify(config));
    return { argv: ["dockerd", "--config-file", inFolder("daemon.json")], env };
  },
};

export const PODMAN = {
  name: "podman",
  environment() {
    const docker = DOCKER.environment();
    const podman = serverEnvironment("podman", ["podman", "netavark", "aardvark-dns", "iptables"]);
    if (!docker || !podman) return undefined;
    // Docker's packages bring the `docker` command and runc.
    const names = Object.keys({ ...docker, ...podman });
    return Object.fromEntries(names.map((name) => [name, [podman[name], docker[name]].filter(Boolean).join(":")]));
  },

  async prepare({ machine, host, env }) {
    const write = (name, text) => {
      const path = join(machine.folder, name);
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(path, text);
      return path;
    };
    const toml = JSON.stringify;
    const helpers = join(findIn(env, "podman"), "../../lib/podman");
    const settings = {
      ...env,
      HOME: machine.folder,
      CONTAINERS_CONF: join(machine.folder, "containers.conf"),
      CONTAINERS_STORAGE_CONF: join(machine.folder, "storage.conf"),
      CONTAINERS_REGISTRIES_CONF: join(machine.folder, "registries.conf"),
    };
    // Podman clears the environment of these. They, and the cleanup that conmon starts, need its libraries and iptables.
    const wrapped = (name) => {
      const exports = Object.entries(settings).map(([variable, value]) => `export ${variable}=${shellWord(value)}\n`);
      const path = write(
        `wrappers/${name}`,
        `#!/bin/sh\n${exports.join("")}exec ${shellWord(findIn(env, name))} "$@"\n`,
      );
      fs.chmodSync(path, 0o755);
      return path;
    };
    const containers = `[containers]
default_ulimits = []
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
events_logfile_path = ${toml(join(machine.folder, "events.log"))}
lock_type = "file"
runtime = "runc"
conmon_path = [${toml(wrapped("conmon"))}]
helper_binaries_dir = [${toml(helpers)}]
[engine.runtimes]
runc = [${toml(wrapped("runc"))}]
[network]
network_backend = "netavark"
network_config_dir = ${toml(join(machine.folder, "networks"))}
`;
    const storage = `[storage]
driver = "overlay"
runroot = "/run/containers/storage"
graphroot = ${toml(join(machine.folder, "data"))}
`;
    write(".config/containers/policy.json", toml({ default: [{ type: "insecureAcceptAnything" }] }));
    // Its cache of layers has a fixed place there.
    await machine.run(["sh", "-c", "mountpoint -q /var/lib || mount -t tmpfs tmpfs /var/lib"]);
    write("containers.conf", containers);
    write("storage.conf", storage);
    write("registries.conf", `[[registry]]\nlocation = ${toml(REGISTRY)}\ninsecure = true\n`);
    return { argv: ["podman", "system", "service", "--time=0", host], env: settings };
  },
};
