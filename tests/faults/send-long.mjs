// node send-long.mjs (id | key) BYTES
// Sends what our client refuses to, as another client could, and prints the transaction's id and key as JSON.
import { randomBytes } from "node:crypto";
import { connect } from "../../dist/lib/client/index.js";
import { endorsedBytes } from "../../dist/lib/ledger/changes.js";
import { EnvelopeSigner } from "../../dist/lib/ledger/envelope.js";
import { Keyring } from "../../dist/lib/ledger/keyring.js";
import { openNetwork } from "../../dist/lib/manifest/store.js";
import { Tx } from "../../dist/lib/protocol/messages/committer.js";
import { HeaderType } from "../../dist/lib/protocol/messages/common.js";

const [what, bytes] = process.argv.slice(2);
// Random, since Postgres compresses what it indexes.
const long = randomBytes(Number(bytes)).toString("base64url").slice(0, Number(bytes));
const key = what === "key" ? `k${long.slice(1)}` : "written under a long id";

const { connection } = openNetwork();
const client = connect(connection);
const { policy, version } = (await client.namespaces()).find(({ name }) => name === "token");
const blindWrites = [{ key: Buffer.from(key), value: Buffer.from("long") }];
const changes = { name: "token", policyVersion: version, reads: [], readWrites: [], blindWrites };
const endorse = (txId) => new Keyring(connection).endorse("token", policy, endorsedBytes(txId, changes));
const transaction = new EnvelopeSigner(connection.channelId, connection.identity).seal(
  HeaderType.message,
  (txId) => Tx.encode({ namespaces: [changes], endorsements: [{ entries: endorse(txId) }] }),
  what === "id" ? `i${long.slice(1)}` : undefined,
);
await client.send(transaction);
client.close();
console.log(JSON.stringify({ txId: transaction.txId, key }));
