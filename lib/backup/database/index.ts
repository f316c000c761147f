import { createReadStream, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { type CommitterDatabase, isExternal } from "../../database/committers.js";
import { type Cancellation, lastLines } from "../../os/child-process.js";
import { makeParent } from "../../os/file-trees.js";
import { capabilitiesOf, storageOf } from "../../runtimes/nodes.js";
import { FabricXError, messageOf } from "../../util/errors.js";
import { pollUntil } from "../../util/wait.js";
import { commentOut, NEWER_SETTING } from "./portable.js";
import { postgresPrograms } from "./programs.js";
import { type DatabaseTools, END_OF_DUMP } from "./tools.js";

const READY_TIMEOUT_MS = 120_000;
const TAIL_BYTES = 512;

async function toolsFor(node: CommitterDatabase, run: Cancellation): Promise<DatabaseTools> {
  if (isExternal(node)) return (await import("./client.js")).postgresClient(node, run);
  const server = capabilitiesOf(node).isLocal ? (await storageOf(node).recipe())?.path : undefined;
  const lacksPrograms =
    server && ["pg_dump", "psql", "pg_isready"].some((name) => !existsSync(join(dirname(server), name)));
  return lacksPrograms ? (await import("./client.js")).postgresClient(node, run) : postgresPrograms(node, run);
}

function failureOf(what: string, database: CommitterDatabase) {
  const { name } = database;
  const advice = isExternal(database) ? "" : ` See "fabricx logs ${name}".`;
  return (error: unknown) => {
    throw new FabricXError(`${what} of ${name} failed.${advice}\n${lastLines(messageOf(error))}`);
  };
}

/** A server listens before it has finished recovering. */
export async function waitForDatabase(node: CommitterDatabase, run: Cancellation): Promise<void> {
  const tools = await toolsFor(node, run);
  await pollUntil(async () => run.signal?.aborted || tools.isReady(), READY_TIMEOUT_MS, 100);
}

async function whyIncomplete(path: string): Promise<string | undefined> {
  let tail = Buffer.alloc(0);
  let hasStatuses = false;
  for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024 }) as AsyncIterable<Buffer>) {
    const joined = Buffer.concat([tail, chunk]);
    hasStatuses ||= joined.includes("\nCOPY public.tx_status ");
    tail = joined.subarray(-TAIL_BYTES);
  }
  if (!tail.includes(END_OF_DUMP)) return "it is cut short";
  return hasStatuses ? undefined : "it holds none of the committer's tables";
}

/** One snapshot of the database, as SQL. It is not compressed, so that restic stores only what changed. */
export async function dumpDatabase(node: CommitterDatabase, target: string, run: Cancellation): Promise<void> {
  makeParent(target);
  await (await toolsFor(node, run)).dump(target).catch(failureOf("The dump", node));
  const problem = await whyIncomplete(target);
  if (problem) throw new FabricXError(`The dump of ${node.name} is unusable: ${problem}. See "fabricx status".`);
}

/** Loads a dump into a new database. */
export async function loadDatabase(node: CommitterDatabase, dump: string, run: Cancellation): Promise<void> {
  commentOut(dump, NEWER_SETTING);
  await waitForDatabase(node, run);
  await (await toolsFor(node, run)).load(dump).catch(failureOf("Loading the dump", node));
}
