/** A way to talk to one database. Dumps are plain SQL with `COPY` blocks, so each way loads the other's. */
export interface DatabaseTools {
  isReady(): Promise<boolean>;
  dump(target: string): Promise<void>;
  /** Loads all of the dump, or none of it. */
  load(dump: string): Promise<void>;
}

/** What `pg_dump` writes last. */
export const END_OF_DUMP = "-- PostgreSQL database dump complete";
