import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { isOrderingRole } from "../../dist/lib/args/roles.js";
import { pollUntil, sleep } from "../../dist/lib/util/wait.js";
import { killWhen } from "../support/kill.mjs";
import { LINK_FAULTS, whileSpoilt } from "./links.mjs";
import { tearWriteAheadLog } from "./platforms.mjs";

const PARTIES = [1, 2, 3, 4];
const MINUTES_STOPPED = 2;
const HEALING_MS = 400_000;
const IN_CONTAINERS = ["docker", "kubernetes"];

/** To the others, a frozen party is one behind a cut cable: its connections stay open and nothing answers. */
async function cutOff(arena, { pick, between }) {
  const party = pick(PARTIES);
  const thaw = await arena.freeze(arena.nodesOf(party));
  await sleep(between(10_000, 25_000))
    .then(() => arena.assertKeepsOrdering())
    .finally(thaw);
  return `party ${party}`;
}

/** `choose` gives one of `LINK_FAULTS`, and its name. */
const spoilLinks = (choose) => async (arena, dice) => {
  const party = dice.pick(PARTIES);
  const [commands, name] = choose(dice);
  await whileSpoilt(await arena.targetsOf(arena.nodesOf(party)), commands, async () => {
    await sleep(dice.between(10_000, 25_000));
    await arena.assertKeepsOrdering();
  });
  return `party ${party}, ${name}`;
};

/** They stay frozen, as nodes that hang do, until the healer ends them. */
async function hangUntilHealed(arena, nodes) {
  const pidsNow = () => Promise.all(nodes.map((node) => arena.platform.pidOf(node)));
  const frozen = await pidsNow();
  await arena.freeze(nodes);
  const areEnded = async () => (await pidsNow()).every((pid) => !frozen.includes(pid));
  const names = nodes.map(({ name }) => name).join(", ");
  assert.ok(await pollUntil(areEnded, HEALING_MS, 1000), `nothing restarted ${names}`);
  return names;
}

const hang =
  (role) =>
  (arena, { pick }) =>
    hangUntilHealed(arena, [arena.nodeOf(pick(PARTIES), role)]);

async function loseVolumes(arena, nodes) {
  await arena.platform.emptyVolumes(nodes);
  await arena.assertKeepsOrdering();
  return nodes.map(({ name }) => name).join(", ");
}

async function tearLog(arena, { pick }) {
  const node = arena.nodeOf(pick(PARTIES), pick(["router", "batcher", "consenter"]));
  await arena.freeze([node]);
  await tearWriteAheadLog(arena.platform, node);
  await arena.kill([node]);
  return node.name;
}

async function killDuringChange(arena, { pick, between }) {
  const stack = arena.editedStack("router");
  const node = pick(arena.network.nodes);
  const { done } = arena.command("up", stack, "--yes");
  await sleep(between(2000, 15_000));
  await arena.kill([node]);
  const { code } = await done;
  if (code !== 0) await arena.awaitRecovery().then(() => arena.home.up(stack));
  return `${node.name}${code === 0 ? "" : ", and up was run again"}`;
}

async function whileFull(disks, work) {
  const resize = (path, size) => execFileSync("mount", ["-o", `remount,size=${size}`, path]);
  const usedOf = ({ blocks, bfree, bsize }) => (blocks - bfree) * bsize;
  for (const path of disks) {
    resize(path, usedOf(fs.statfsSync(path)) + 2 ** 24);
    assert.throws(() => fs.writeFileSync(join(path, "ballast"), Buffer.alloc(2 ** 26)), { code: "ENOSPC" });
  }
  await work();
  for (const path of disks) resize(path, "2g");
  for (const path of disks) fs.rmSync(join(path, "ballast"));
}

async function fillPartyDisks(arena, { pick }) {
  const party = pick(PARTIES);
  const { home } = arena;
  await home.run("stop", "--party", party);
  const disks = arena.mountDisks(arena.nodesOf(party));
  await home.run("start", "--party", party);
  await whileFull(disks, () => sleep(8000).then(() => arena.assertKeepsOrdering()));
  return `party ${party}`;
}

/** Every party, the logs and the supervisor's own files are on it. */
async function fillSharedDisk(arena, { between }) {
  const ms = between(3000, 20_000);
  await whileFull([arena.home.path], () => sleep(ms));
  return `for ${ms} ms`;
}

async function killSidecarUnderBacklog(arena, { pick, between }) {
  const nodes = arena.nodesOf(pick([1, 2]));
  const [sidecar, validator] = ["sidecar", "validator"].map((role) => nodes.find((node) => node.role === role));
  const thaw = await arena.freeze([validator]);
  await arena.observer.call("burst", 400);
  await arena.kill([sidecar]);
  await sleep(between(0, 2000));
  thaw();
  return sidecar.name;
}

/** Kills a command at a random time, and runs it again. */
async function interrupt(arena, afterMs, ...args) {
  const wasRunning = await killWhen(arena.command(...args), afterMs);
  await arena.home.run(...args);
  return `${wasRunning ? "at" : "ended before"} ${afterMs} ms`;
}

async function restoreSite(arena, { between }) {
  // A restore goes back to its backup by design, so nothing may be acknowledged after that.
  await arena.observer.call("stop");
  await arena.home.run("backup");
  const when = await interrupt(arena, between(500, 9000), "restore", "--yes");
  await arena.observer.call("start");
  return when;
}

async function upTwice(arena, { between }) {
  const stack = arena.editedStack("query");
  const first = arena.command("up", stack, "--yes").done;
  await sleep(between(0, 1000));
  const results = await Promise.all([first, arena.command("up", stack, "--yes").done]);
  for (const { code, stderr } of results) if (code !== 0) assert.match(stderr, /Another run is changing stack/);
  const succeeded = results.filter(({ code }) => code === 0).length;
  // Pulumi lets both give way when they take its lock in the same instant.
  if (succeeded === 0) await arena.home.up(stack);
  return `${succeeded} went through`;
}

/**
 * `share` is how many of the kind a deck has. `on` lists the runtimes, where it is not all. `needs` is "arma" for what the
 * development orderer cannot stand, and "root" for what also mounts disks. `sharesDisk` puts the whole home on one, in
 * memory, which would flatter the times of the other kinds. `hitsAllParties` exempts it from the target for the time
 * with no commit. Each gives a few words on what it chose.
 */
export const KINDS = {
  "kill a node": {
    share: 28,
    async strike(arena, { pick }) {
      const node = pick(arena.network.nodes.filter(({ role }) => role !== "orderer"));
      await arena.kill([node]);
      return node.name;
    },
  },
  "kill a party": {
    share: 9,
    needs: "arma",
    async strike(arena, { pick }) {
      const party = pick(PARTIES);
      await arena.kill(arena.nodesOf(party));
      return `party ${party}`;
    },
  },
  "kill a database": {
    share: 3,
    async strike(arena, { pick }) {
      const node = arena.nodeOf(pick([1, 2]), "postgres");
      await arena.kill([node]);
      return node.name;
    },
  },
  "delete a pod": {
    share: 4,
    on: ["kubernetes"],
    async strike({ network, platform }, { pick }) {
      const node = pick(network.nodes);
      const { name, namespace } = (await platform.podOf(node)).metadata;
      await platform.cluster.kubectl("delete", "pod", name, "-n", namespace);
      return node.name;
    },
  },
  "lose a party's ordering data": {
    share: 3,
    needs: "arma",
    strike(arena, { pick }) {
      const ordering = arena.nodesOf(pick(PARTIES)).filter(({ role }) => isOrderingRole(role));
      return loseVolumes(arena, ordering);
    },
  },
  "lose a committer's data": {
    share: 2,
    needs: "arma",
    strike(arena, { pick }) {
      const party = pick([1, 2]);
      const roles = pick([["postgres"], ["sidecar"], ["postgres", "sidecar"]]);
      const nodes = roles.map((role) => arena.nodeOf(party, role));
      return loseVolumes(arena, nodes);
    },
  },
  "restart the engine": {
    hitsAllParties: true,
    share: 2,
    on: ["docker"],
    async strike({ platform: { engine } }) {
      await engine.stop();
      await engine.start();
      return "";
    },
  },
  "hang a consenter": { share: 3, needs: "arma", strike: hang("consenter") },
  "hang a batcher": { share: 2, needs: "arma", strike: hang("batcher") },
  "hang an assembler": { share: 1, needs: "arma", strike: hang("assembler") },
  "hang a router": { share: 1, needs: "arma", strike: hang("router") },
  "hang every batcher": {
    hitsAllParties: true,
    share: 1,
    needs: "arma",
    strike(arena) {
      const batchers = PARTIES.map((party) => arena.nodeOf(party, "batcher"));
      return hangUntilHealed(arena, batchers);
    },
  },
  "tear a write-ahead log": { share: 3, needs: "arma", strike: tearLog },
  "kill a node during a change": { share: 3, needs: "arma", strike: killDuringChange },
  "drop packets": {
    share: 2,
    on: IN_CONTAINERS,
    strike: spoilLinks(({ between }) => {
      const percent = between(5, 40);
      return [LINK_FAULTS.loss(percent), `${percent}%`];
    }),
  },
  "cut one way": {
    share: 2,
    on: IN_CONTAINERS,
    strike: spoilLinks(({ pick }) => {
      const way = pick(["deaf", "mute"]);
      return [LINK_FAULTS[way](), way];
    }),
  },
  "delay packets": {
    share: 2,
    on: IN_CONTAINERS,
    strike: spoilLinks(({ between }) => {
      const ms = between(200, 2000);
      return [LINK_FAULTS.delay(ms), `up to ${ms} ms`];
    }),
  },
  "kill everything": {
    hitsAllParties: true,
    share: 6,
    needs: "arma",
    async strike(arena) {
      // As at a loss of power. A boot runs `resume`, and a cluster has no supervisor.
      const supervisor = arena.supervisor.liveProcess();
      await arena.kill(arena.network.nodes, ...(supervisor ? [-supervisor.pid] : []));
      if (supervisor) await arena.home.run("resume");
      return "";
    },
  },
  "cut a party off": { share: 3, needs: "arma", strike: cutOff },
  "fill a party's disks": { share: 3, on: ["process"], needs: "root", strike: fillPartyDisks },
  "fill the shared disk": {
    share: 0,
    on: ["process"],
    needs: "root",
    sharesDisk: true,
    hitsAllParties: true,
    strike: fillSharedDisk,
  },
  "stop a party for minutes": {
    share: 1,
    needs: "arma",
    async strike(arena, { pick }) {
      const party = pick(PARTIES);
      await arena.home.run("stop", "--party", party);
      await sleep(MINUTES_STOPPED * 60_000);
      await arena.assertKeepsOrdering();
      await arena.home.run("start", "--party", party);
      return `party ${party}`;
    },
  },
  "kill a sidecar under a backlog": { share: 8, strike: killSidecarUnderBacklog },
  "kill up": {
    share: 5,
    needs: "arma",
    strike: (arena, { between }) => interrupt(arena, between(1000, 10_000), "up", arena.editedStack("router"), "--yes"),
  },
  "kill backup": { share: 6, strike: (arena, { between }) => interrupt(arena, between(200, 3500), "backup") },
  "kill the restore of a party": {
    share: 3,
    needs: "arma",
    strike: (arena, { pick, between }) =>
      interrupt(arena, between(500, 5000), "restore", "--party", pick(PARTIES), "--yes"),
  },
  "kill the restore of the site": { share: 3, needs: "arma", hitsAllParties: true, strike: restoreSite },
  "two ups at once": { share: 3, strike: upTwice },
};
