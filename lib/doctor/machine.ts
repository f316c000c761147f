import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { otherNetworks, readOwnership } from "../manifest/ownership.js";
import { type PlanSummary, type PortClaim, THIS_MACHINE } from "../model/summary.js";
import { runProgram } from "../os/child-process.js";
import { homeFolder, networkFolder } from "../os/folders.js";
import { findOnPath } from "../os/programs/find.js";
import { parseProxy } from "../os/proxy.js";
import { acceptsConnections, whyCannotListen } from "../os/sockets.js";
import { clashesWithNetworks, freeBandAdvice } from "../plan/port-claims.js";
import { spaceIn } from "../runtimes/contract/disk-use.js";
import { messageOf } from "../util/errors.js";
import { plural } from "../util/text.js";
import { type Finding, fine, gigabytes, problemsAs } from "./finding.js";

const MAX_PORTS_LISTED = 5;
const LEAST_FREE_BYTES = 1e9;
const LEAST_FREE_SHARE = 0.1;
const PROXY_TIMEOUT_MS = 5000;

export async function checkPorts(plan: PlanSummary): Promise<Finding[]> {
  const others = otherNetworks({ network: plan.network, owner: "" });
  const highestPartyId = Math.max(...plan.parties.map(({ partyId }) => partyId));
  const clashes = clashesWithNetworks(plan, others, highestPartyId);
  if (clashes.length > 0) return problemsAs("ports", clashes);
  const kept = readOwnership(networkFolder(plan.network))?.claims ?? [];
  const isOpenedHere = ({ node, machine }: PortClaim) =>
    machine === THIS_MACHINE && plan.nodes.some(({ name, namespace }) => name === node && !namespace);
  const wanted = plan.claims.filter(isOpenedHere);
  const added = wanted.filter(({ port }) => !kept.some((claim) => claim.port === port));
  const reasons = await Promise.all(added.map(({ address, port }) => whyCannotListen(address, port)));
  const taken = added.flatMap((claim, at) => (reasons[at] ? [{ ...claim, reason: reasons[at] }] : []));
  const fix = `Free the port, or move the network. ${freeBandAdvice(highestPartyId, [...taken, ...others.flatMap(({ claims }) => claims)])}`;
  if (taken.length > 0) {
    const listed = taken.slice(0, MAX_PORTS_LISTED);
    return listed.map(({ node, port, reason }) => ({
      topic: "ports",
      state: "problem",
      text: `port ${port} of ${node} ${reason}`,
      fix,
    }));
  }
  const count = plural(wanted.length, "port");
  return [
    fine(
      "ports",
      wanted.length === 0
        ? "none is needed on this machine"
        : `${count} of this machine, all free or this network's own`,
    ),
  ];
}

export async function checkDisk(): Promise<Finding> {
  let folder = homeFolder();
  while (!existsSync(folder)) folder = dirname(folder);
  const { freeBytes, sizeBytes } = await spaceIn(folder);
  const text = `${gigabytes(freeBytes)} of ${gigabytes(sizeBytes)} free for ${homeFolder()}`;
  if (freeBytes >= LEAST_FREE_BYTES && freeBytes >= LEAST_FREE_SHARE * sizeBytes) return fine("disk", text);
  const fix = "Free some, or set FABRICX_HOME to a folder on a larger disk";
  return { topic: "disk", state: freeBytes < LEAST_FREE_BYTES ? "problem" : "warning", text, fix };
}

/** Certificates are made by this clock, and judged by those of the nodes. */
export async function checkClock(): Promise<Finding> {
  const program = findOnPath("timedatectl");
  const shown =
    program && (await runProgram([program, "show", "--property=NTPSynchronized", "--value"]).catch(() => undefined));
  const answer = shown && shown.code === 0 ? shown.stdout.trim() : undefined;
  const time = `it is ${new Date().toISOString().replace(/\.\d+/, "")} here`;
  if (answer === "yes") return fine("clock", `${time}, kept by NTP`);
  return answer === "no"
    ? { topic: "clock", state: "warning", text: `${time}, and no NTP keeps it`, fix: 'Run "timedatectl set-ntp true"' }
    : {
        topic: "clock",
        state: "unknown",
        text: `${time}, and systemd cannot say whether NTP keeps it`,
        fix: "Compare it with a clock that you trust",
      };
}

async function checkOneProxy(variable: string, value: string): Promise<Finding> {
  let url: URL;
  try {
    url = parseProxy(value);
  } catch (error) {
    return {
      topic: "proxy",
      state: "problem",
      text: `${variable} cannot be used`,
      fix: messageOf(error).replace(/\.$/, ""),
    };
  }
  const port = Number(url.port) || (url.protocol === "https:" ? 443 : 80);
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  // `host` leaves out a login.
  if (await acceptsConnections(host, port, PROXY_TIMEOUT_MS))
    return fine("proxy", `${variable} answers at ${url.host}`);
  return {
    topic: "proxy",
    state: "problem",
    text: `${variable} does not answer at ${url.host}`,
    fix: "Correct it, or unset it",
  };
}

export async function checkProxies(env = process.env): Promise<Finding[]> {
  const given = ["HTTPS_PROXY", "HTTP_PROXY"].flatMap((name) => {
    const variable = env[name] ? name : name.toLowerCase();
    return env[variable] ? [checkOneProxy(variable, env[variable])] : [];
  });
  return given.length === 0 ? [fine("proxy", "none is set")] : Promise.all(given);
}
