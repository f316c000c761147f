const DAY = 86_400;
const expiry = (days) => ({ fabricx_certificate_expiry_timestamp_seconds: `${days * DAY}x200` });
const quorum = (parties, working, margin) => ({
  fabricx_ordering_parties: `${parties}x200`,
  fabricx_ordering_parties_working: `${working}x200`,
  fabricx_quorum_margin: `${margin}x200`,
});
const routing = (requests, refused, blocks) => ({
  router_requests_completed: requests,
  'router_requests_rejected,code="400"': refused,
  assembler_ledger_blocks_count_total: blocks,
});
const heights = (assembler, sidecar) => ({
  'fabricx_ledger_height_blocks,role="assembler"': assembler,
  'fabricx_ledger_height_blocks,role="sidecar"': sidecar,
});
const disk = (free) => ({ fabricx_disk_free_bytes: free, fabricx_disk_size_bytes: "1000x200" });

/** One sample a minute, judged at minute 150. Each case lists every alert that fires, so none may fire by the way. */
export const CASES = [
  ["a target that does not answer", { up: "1x140 0x60" }, ["NodeDown"]],
  ["a stopped database, which is no target", { fabricx_node_running: "1x140 0x60" }, ["NodeDown"]],
  ["a restart", { up: "1x149 0 1x50" }, []],
  ["3 of 4 parties", quorum(4, 3, 0), ["QuorumAtRisk"]],
  ["2 of 4 parties", quorum(4, 2, -1), ["QuorumLost"]],
  ["4 of 4 parties", quorum(4, 4, 1), []],
  ["1 of 1 party", quorum(1, 1, 0), []],
  ["requests and no block", routing("0+12x200", "0x200", "7x200"), ["OrderingStalled"]],
  ["requests and no assembler", routing("0+12x200", "0x200", "7x100 stale"), ["OrderingStalled"]],
  ["an idle network", routing("90x200", "0x200", "7x200"), []],
  ["only refused requests", routing("90+12x200", "0+12x200", "7x200"), []],
  ["requests and blocks", routing("0+12x200", "0x200", "0+1x200"), []],
  ["a committer that stands still", heights("0+60x200", "500x200"), ["CommitterBehind"]],
  ["a committer one block short of an idle ledger", heights("9x200", "8x200"), ["CommitterBehind"]],
  ["an assembler that stands still", heights("500x200", "0+60x200"), ["AssemblerBehind"]],
  ["a committer that trails under load", heights("30+600x200", "0+600x200"), []],
  ["a fork", { fabricx_ledger_forked: "0x149 1x50" }, ["Fork"]],
  ["no fork", { fabricx_ledger_forked: "0x200" }, []],
  ["31 days left", expiry(31), []],
  ["30 days left", expiry(30), ["CertificateExpiring 30"]],
  ["14 days left", expiry(14), ["CertificateExpiring 14"]],
  ["7 days left", expiry(7), ["CertificateExpiring 7"]],
  ["an expired certificate", expiry(0), ["CertificateExpiring 7"]],
  [
    "an old backup",
    { fabricx_backup_declared: "1x200", fabricx_backup_newest_age_seconds: "0+60x200" },
    ["BackupStale"],
  ],
  ["a fresh backup", { fabricx_backup_declared: "1x200", fabricx_backup_newest_age_seconds: "0+30x200" }, []],
  ["no backup ever", { fabricx_backup_declared: "1x200" }, ["BackupStale"]],
  ["no backup yet", { fabricx_backup_declared: "_x100 1x100" }, []],
  ["a failed backup", { 'fabricx_backup_last_run_success,task="backup"': "0x200" }, ["BackupFailed"]],
  ["a shipper that is behind", { fabricx_backup_shipping_lag_seconds: "0+15x200" }, ["ShippingBehind"]],
  ["a silent shipper", { fabricx_backup_shipper_up: "0x200" }, ["ShippingBehind"]],
  [
    "a shipper that is level",
    {
      fabricx_backup_shipping_lag_seconds: "3x200",
      fabricx_backup_shipper_up: "1x200",
      fabricx_backup_window_gaps: "0x200",
    },
    [],
  ],
  ["a gap in the window", { fabricx_backup_window_gaps: "1x200" }, ["RestoreWindowGap"]],
  ["a failed drill", { 'fabricx_backup_last_run_success,task="drill"': "0x200" }, ["DrillFailed"]],
  ["a good drill", { 'fabricx_backup_last_run_success,task="drill"': "1x200" }, []],
  ["a disk that is nearly full", disk("90x200"), ["DiskFilling"]],
  ["a disk that will be full tomorrow", disk("450-1x200"), ["DiskFilling"]],
  ["a disk that is mostly full and steady", disk("300x200"), []],
  ["a disk that is mostly empty and will be full in six days", disk("900-0.1x200"), ["DiskFilling"]],
  ["a disk that will be full in eight days", disk("900-0.077x200"), []],
  ["a disk that has been watched for half an hour", disk("_x120 900-1x80"), []],
  ["a healer that does not report", { fabricx_healers_silent: "0x140 1x60" }, ["HealerSilent"]],
  ["a healer that has just been deployed", { fabricx_healers_silent: "0x147 1x2 0x50" }, []],
  ["a node that is healed every five minutes", { fabricx_healing_acts_total: "0+0.2x200" }, ["HealingOften"]],
  ["a node that was healed twice", { fabricx_healing_acts_total: "7x120 8x10 9x70" }, []],
];
