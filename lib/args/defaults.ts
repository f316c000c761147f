export const DEFAULT_BACKUP_MAX_AGE_HOURS = 26;

/** By the kind of ordering. The development orderer has no official image. */
export const DEFAULT_RUNTIMES = { arma: "docker", dev: "process" } as const;

/** Beyond this, `status` warns, `freshness` fails and an alert fires. */
export const MAX_SHIPPING_LAG_SECONDS = 60;
