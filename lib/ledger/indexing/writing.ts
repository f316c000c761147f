import { printable } from "../../util/text.js";
import type { Block, Transaction, TransactionNamespace } from "../blocks.js";
import { META_NAMESPACE } from "../keyring.js";
import { outcomeOf } from "../outcome.js";
import { summaryOf } from "./blocks.js";
import type { IndexDatabase } from "./database.js";
import { ANY_NAMESPACE, PERIODS, positionOf } from "./schema.js";
import { currentVersion, writerOf } from "./state.js";

const textOrNull = (text: string | undefined) => (text === undefined ? null : printable(text));
const millisecondsOf = (time: string | undefined) => (time === undefined ? null : Date.parse(time));

function addWrites(db: IndexDatabase, position: number, { namespace, writes, endorsers }: TransactionNamespace): void {
  const signers = JSON.stringify(endorsers);
  for (const { key, value, version } of writes) {
    const replaced = version === undefined ? currentVersion(db, namespace, key) : version;
    const made = replaced === null ? 0 : replaced + 1;
    db.run("INSERT INTO writes VALUES (?, ?, ?, ?, ?, ?)", position, namespace, key, made, signers, value);
  }
}

/** The committer says only that there was a conflict. The index has the state of that moment, and so finds where. */
function addConflicts(db: IndexDatabase, position: number, part: TransactionNamespace): void {
  const check = (namespace: string, key: Buffer, read: number | null) => {
    const current = currentVersion(db, namespace, key);
    if (current === read) return;
    const next = read === null ? 0 : read + 1;
    const winner = writerOf(db, namespace, key, next) ?? null;
    db.run("INSERT INTO conflicts VALUES (?, ?, ?, ?, ?, ?)", position, namespace, key, read, current, winner);
  };
  // A namespace's policy is a key like any other, which each of its transactions reads.
  if (part.namespace !== META_NAMESPACE) check(META_NAMESPACE, Buffer.from(part.namespace), part.policyVersion);
  for (const { key, version } of [...part.reads, ...part.writes]) {
    if (version !== undefined) check(part.namespace, key, version);
  }
}

function addTransaction(db: IndexDatabase, transaction: Transaction): void {
  const { blockNumber, index, txId, status, namespaces } = transaction;
  const position = positionOf(blockNumber, index);
  const outcome = outcomeOf(transaction);
  const time = millisecondsOf(transaction.time);
  const creator = [transaction.creatorMspId, transaction.creatorName].map(textOrNull);
  db.run(
    "INSERT INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?)",
    position,
    Buffer.from(txId),
    outcome,
    status,
    time,
    ...creator,
  );
  // One that failed may name anything, and made-up names would crowd out the real ones.
  const exists = (name: string) =>
    name === META_NAMESPACE || currentVersion(db, META_NAMESPACE, Buffer.from(name)) !== null;
  const names = namespaces.map(({ namespace }) => namespace).filter((name) => outcome === "COMMITTED" || exists(name));
  for (const name of new Set([ANY_NAMESPACE, ...names])) {
    db.run("INSERT INTO outcomes VALUES (?, ?, ?, ?)", position, name, outcome, time);
  }
  for (const part of namespaces) {
    if (outcome === "COMMITTED") addWrites(db, position, part);
    if (outcome === "ABORTED_MVCC_CONFLICT") addConflicts(db, position, part);
  }
}

/** Adds all from this block on to the sums, or takes it out of them. */
function updateSums(db: IndexDatabase, firstBlock: number, sign: 1 | -1): void {
  const from = positionOf(firstBlock);
  const merge = "ON CONFLICT DO UPDATE SET count = count + excluded.count";
  // Left to itself, SQLite would read all of the other index to spare a sort.
  const recent = "(SELECT * FROM outcomes WHERE position >= ? LIMIT -1)";
  db.run(
    `INSERT INTO totals SELECT namespace, outcome, ? * count(*) FROM ${recent} WHERE true GROUP BY 1, 2 ${merge}`,
    sign,
    from,
  );
  for (const seconds of PERIODS) {
    db.run(
      `INSERT INTO periods SELECT ${seconds}, namespace, time / ${1000 * seconds}, outcome, ? * count(*)
       FROM ${recent} WHERE time IS NOT NULL GROUP BY 2, 3, 4 ${merge}`,
      sign,
      from,
    );
  }
  db.run(
    `INSERT INTO contention SELECT namespace, key, ? * count(*) FROM conflicts WHERE position >= ? GROUP BY 1, 2 ${merge}`,
    sign,
    from,
  );
}

/** The first of them must be the one that follows the index's last. */
export function appendBlocks(db: IndexDatabase, blocks: readonly Block[]): void {
  for (const block of blocks) {
    const { number, hash, time, outcomes } = summaryOf(block);
    db.run("INSERT INTO blocks VALUES (?, ?, ?, ?)", number, hash, millisecondsOf(time), JSON.stringify(outcomes));
    for (const transaction of block.transactions) addTransaction(db, transaction);
  }
  if (blocks[0]) updateSums(db, blocks[0].number, 1);
}

/** Leaves the index as it was at this height. */
export function rewind(db: IndexDatabase, height: number): void {
  updateSums(db, height, -1);
  for (const table of ["totals", "periods", "contention"]) db.run(`DELETE FROM ${table} WHERE count = 0`);
  for (const table of ["transactions", "outcomes", "writes", "conflicts"]) {
    db.run(`DELETE FROM ${table} WHERE position >= ?`, positionOf(height));
  }
  db.run("DELETE FROM blocks WHERE number >= ?", height);
}
