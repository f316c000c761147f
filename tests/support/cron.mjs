import * as fs from "node:fs";
import { join } from "node:path";
import { serverEnvironment } from "./debian.mjs";
import { canMakeMachines } from "./machine.mjs";
import { skipFor } from "./requirements.mjs";

const cronEnvironment = () => serverEnvironment("cron", ["cron"]);

export function needsCron(context) {
  if (!canMakeMachines()) skipFor(context, "right to make a network namespace");
  if (!cronEnvironment()) skipFor(context, "cron");
}

/**
 * Runs cron on a test machine, which sees none of the real crontabs. Gives the PATH that has `crontab`,
 * and a function that starts cron anew, as after a boot.
 */
export async function startCron(machine) {
  const { PATH } = cronEnvironment();
  const hide = `mount -t tmpfs tmpfs /var/spool && mkdir -p -m 1730 /var/spool/cron/crontabs
    [ ! -d /etc/cron.d ] || mount -t tmpfs tmpfs /etc/cron.d
    [ ! -f /etc/crontab ] || mount --bind /dev/null /etc/crontab`;
  await machine.run(["sh", "-ec", hide]);
  // Without rules of its own, PAM's fallback would open a login session on the real machine.
  const rules = join(machine.folder, "pam.d");
  fs.mkdirSync(rules);
  fs.writeFileSync(
    join(rules, "other"),
    ["auth", "account", "session"].map((kind) => `${kind} required pam_permit.so\n`).join(""),
  );
  const script = 'mount --bind "$0" /etc/pam.d && exec env -i "$(command -v cron)" -f';
  const serve = () => machine.serve("cron", ["unshare", "--mount", "sh", "-c", script, rules], { PATH });
  let stop = serve();
  const reboot = async () => {
    await stop();
    await machine.run(["rm", "-f", "/run/crond.reboot"]);
    stop = serve();
  };
  return { PATH, reboot };
}
