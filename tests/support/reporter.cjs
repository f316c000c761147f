const { reporters } = require("mocha");

/** Mocha's usual report, then each skipped group with what it lacked, then one line of totals. */
module.exports = class Summary extends reporters.Spec {
  epilogue() {
    super.epilogue();
    for (const [group, lacking] of globalThis.skippedGroups ?? []) console.log(`Skipped "${group}": no ${lacking}`);
    const { passes, failures, pending } = this.stats;
    console.log(`${passes} passed, ${failures} failed, ${pending} skipped`);
  }
};
