import { verifyLedger } from "pulumi-fabric-x/client";
import { checks } from "./checks.js";

// Audits a folder of block files against a genesis block, with rules of its own: `node app.js FOLDER GENESIS`.

async function main([blocks, genesis]: string[]): Promise<void> {
  const { ok, findings, height } = await verifyLedger({ blocks, genesis, checks });
  for (const { block, problem } of findings) console.log(`block ${block}: ${problem}`);
  if (ok) console.log(`${height} blocks are in order`);
  process.exitCode = ok ? 0 : 1;
}

void main(process.argv.slice(2));
