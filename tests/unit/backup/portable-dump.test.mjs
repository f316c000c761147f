import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { commentOut, NEWER_SETTING, RESTRICTION } from "../../../dist/lib/backup/database/portable.js";

describe("a dump for an older Postgres", () => {
  for (const rows of [1, 5000]) {
    it(`loses only the lines that it would refuse, with ${rows} rows`, () => {
      const folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
      const path = join(folder, "dump.sql");
      const body = `-- é\nSET lock_timeout = 0;\nCOPY t FROM stdin;\n${"\\\\x61\t0\n".repeat(rows)}\\.\n`;
      fs.writeFileSync(path, `-- é\n\\restrict k3Y\nSET transaction_timeout = 0;\n${body}\\unrestrict k3Y\n`);
      for (const lines of [NEWER_SETTING, RESTRICTION]) commentOut(path, lines);
      const text = fs.readFileSync(path, "utf8");
      fs.rmSync(folder, { recursive: true });
      assert.equal(text, `-- é\n--estrict k3Y\n--T transaction_timeout = 0;\n${body}--nrestrict k3Y\n`);
    });
  }
});
