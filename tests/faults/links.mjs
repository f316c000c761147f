import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { DOCKER } from "../support/docker/daemons.mjs";

/** Commands that spoil the one interface of a container or a pod, and those that mend it. */
export const LINK_FAULTS = {
  loss: (percent) => {
    const rule = `INPUT -i eth0 -m statistic --mode random --probability ${percent / 100} -j DROP`;
    return [`iptables -A ${rule}`, `iptables -D ${rule}`];
  },
  deaf: () => ["iptables -A INPUT -i eth0 -j DROP", "iptables -D INPUT -i eth0 -j DROP"],
  mute: () => ["iptables -A OUTPUT -o eth0 -j DROP", "iptables -D OUTPUT -o eth0 -j DROP"],
  // Packets queue behind a narrow link. Unlike netem, nearly every kernel has this.
  delay: (ms) => [`tc qdisc add dev eth0 root tbf rate 64kbit burst 4kb latency ${ms}ms`, "tc qdisc del dev eth0 root"],
};

/** Runs `work` while the links of these processes are spoilt. Each must have a network namespace of its own. */
export async function whileSpoilt(pids, [spoil, mend], work) {
  const own = fs.statSync("/proc/self/ns/net").ino;
  // The descriptor stays with the namespace, whatever becomes of the process and its id.
  const namespaces = pids.map((pid) => fs.openSync(`/proc/${pid}/ns/net`, "r"));
  const env = { ...process.env, ...DOCKER.environment() };
  const run = (namespace, command) => {
    if (fs.fstatSync(namespace).ino === own) throw new Error("That is this machine's own network.");
    execFileSync("nsenter", ["--net=/dev/fd/3", ...command.split(" ")], {
      env,
      stdio: ["ignore", "pipe", "pipe", namespace],
    });
  };
  try {
    for (const namespace of namespaces) run(namespace, spoil);
    await work();
    for (const namespace of namespaces) {
      try {
        run(namespace, mend);
      } catch (error) {
        // A node that was restarted meanwhile has left its interface behind.
        if (!/Cannot find device/.test(error.stderr)) throw error;
      }
    }
  } finally {
    namespaces.forEach((namespace) => fs.closeSync(namespace));
  }
}
