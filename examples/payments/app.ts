import { text } from "node:stream/consumers";
import { connect, type Connection, type Draft, type LedgerClient } from "pulumi-fabric-x/client";

// Many payments at once between a few accounts. It reads the network's `connection` output on stdin.

const NAMESPACE = "accounts";
const ACCOUNTS = ["a", "b", "c", "d", "e", "f"];
const OPENING_BALANCE = 1000;
const PAYMENTS = 24;

const balanceIn = async (draft: Draft, account: string) => Number((await draft.get(NAMESPACE, account))?.toString());

async function openAccounts(ledger: LedgerClient): Promise<void> {
  await ledger.transact(async (draft) => {
    for (const account of ACCOUNTS) {
      if (!(await draft.get(NAMESPACE, account))) draft.put(NAMESPACE, account, String(OPENING_BALANCE));
    }
  });
}

/** Says how many tries it took. When another payment changes a balance first, `transact` runs the function again. */
async function pay(ledger: LedgerClient, from: string, to: string, amount: number): Promise<number> {
  let tries = 0;
  await ledger.transact(
    async (draft) => {
      tries++;
      const [source, target] = await Promise.all([balanceIn(draft, from), balanceIn(draft, to)]);
      if (source < amount) return;
      draft.put(NAMESPACE, from, String(source - amount));
      draft.put(NAMESPACE, to, String(target + amount));
    },
    { attempts: 50 },
  );
  return tries;
}

async function main(): Promise<void> {
  const ledger = connect(JSON.parse(await text(process.stdin)) as Connection);
  try {
    await openAccounts(ledger);
    const account = (position: number) => ACCOUNTS[position % ACCOUNTS.length]!;
    const tries = await Promise.all(
      Array.from({ length: PAYMENTS }, (_, n) => pay(ledger, account(n), account(n + 1 + (n % 5)), n + 1)),
    );
    const stored = await Promise.all(ACCOUNTS.map((name) => ledger.get(NAMESPACE, name)));
    const balances = stored.map((each) => Number(each?.value.toString()));
    const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b);
    console.log(
      JSON.stringify({ payments: PAYMENTS, conflicts: sum(tries) - PAYMENTS, balances, total: sum(balances) }),
    );
  } finally {
    ledger.close();
  }
}

void main();
