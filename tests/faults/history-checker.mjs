// Judges what the clients of a ledger saw against what its databases hold in the end. It imports nothing, so it shares
// no mistake with the client.
//
// A history is a list of events:
//   { kind: "put", key, value, outcome }       a blind write of a key that nothing else writes
//   { kind: "transfer", id, writes, outcome }  writes: [{ key, value, version, replaced }]; the last two are what it read
//   { kind: "read", key, version, value }
// An outcome is "committed", "aborted" or "unknown". An account's value is `BALANCE ID`, with the id of the transfer that
// wrote it. The transfer that opens the accounts replaces version `null`.
// A state is a map from each key to `{ value, version }`.

const balanceIn = (value) => Number(value.split(" ")[0]);
const writerOf = (value) => value.split(" ")[1];

function checkPuts(puts, state, complain) {
  for (const { key, value, outcome } of puts) {
    const found = state.get(key);
    if (!found && outcome === "committed") complain(`lost: ${key} was acknowledged, and is not there`);
    if (!found) continue;
    if (outcome === "aborted") complain(`phantom: ${key} was aborted, and is there`);
    if (found.version !== 0) complain(`doubled: ${key} was written ${found.version + 1} times`);
    if (found.value !== value) complain(`changed: ${key} holds ${found.value}`);
  }
}

/**
 * Every value that an account has had, by version. Each names its writer, which says what it had read, so the chain is
 * followed back from the last.
 */
function valuesOf(key, { value, version }, transfers, complain) {
  const values = [];
  for (let next = value, at = version; at >= 0; at--) {
    const write = transfers.get(writerOf(next))?.writes.find((each) => each.key === key);
    if (write?.value !== next) {
      complain(`phantom: nobody wrote "${next}" to ${key}`);
      break;
    }
    values[at] = next;
    if ((write.version ?? -1) !== at - 1) {
      complain(`doubled: ${writerOf(next)} replaced version ${write.version} of ${key}, and made version ${at}`);
      break;
    }
    next = write.replaced;
  }
  return values;
}

function checkTransfers(transfers, chains, complain) {
  for (const { id, writes, outcome } of transfers.values()) {
    const applied = writes.filter(({ key, version, value }) => chains.get(key)?.[(version ?? -1) + 1] === value).length;
    if (applied > 0 && applied < writes.length) complain(`torn: only a part of transfer ${id} is there`);
    if (applied === 0 && outcome === "committed") complain(`lost: transfer ${id} was acknowledged, and is not there`);
    if (applied > 0 && outcome === "aborted") complain(`phantom: transfer ${id} was aborted, and is there`);
  }
}

/** Gives a line for each thing that cannot be. */
export function checkHistory(history, state) {
  const complaints = [];
  const complain = (text) => complaints.push(text);
  const ofKind = (kind) => history.filter((event) => event.kind === kind);
  const puts = ofKind("put");
  const transfers = new Map(ofKind("transfer").map((transfer) => [transfer.id, transfer]));
  const opening = [...transfers.values()].flatMap(({ writes }) => writes.filter(({ version }) => version === null));
  const accounts = opening.map(({ key }) => key).filter((key) => state.has(key));

  checkPuts(puts, state, complain);
  const chains = new Map(accounts.map((key) => [key, valuesOf(key, state.get(key), transfers, complain)]));
  checkTransfers(transfers, chains, complain);

  const sumOf = (values) => values.reduce((sum, value) => sum + balanceIn(value), 0);
  const sum = sumOf(accounts.map((key) => state.get(key).value));
  const openingSum = sumOf(opening.map(({ value }) => value));
  if (sum !== openingSum) complain(`sum: the accounts hold ${sum}, and began with ${openingSum}`);

  for (const { key, version, value } of ofKind("read")) {
    const values = chains.get(key) ?? [state.get(key)?.value];
    if (values[version] !== value) complain(`dirty read: "${value}" never was version ${version} of ${key}`);
  }
  const written = new Set([...accounts, ...puts.map(({ key }) => key)]);
  for (const key of state.keys()) if (!written.has(key)) complain(`phantom: nobody wrote ${key}`);
  return complaints;
}
