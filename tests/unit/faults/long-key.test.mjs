import assert from "node:assert/strict";
import { tableOfNamespace } from "../../../dist/lib/workarounds/long-key/tables.js";

describe("the table that the cure for a long key changes", () => {
  it("is that of a namespace, and no other text of a transaction gets into its SQL", () => {
    assert.deepEqual(tableOfNamespace("token_2"), { name: "ns_token_2", key: "key" });
    for (const name of ["", "_meta", "_config", "Token", "a; DROP TABLE metadata", "a'", "a$$", "a\n", "a".repeat(61)])
      assert.equal(tableOfNamespace(name), undefined, name);
  });
});
