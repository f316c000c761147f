/** It is in the file's name, so that a release with other tables builds its own file. */
export const INDEX_FORMAT = 1;

/** More than a block can hold. */
export const PER_BLOCK = 2 ** 20;

/** One number that orders all transactions. */
export const positionOf = (blockNumber: number, index = 0) => blockNumber * PER_BLOCK + index;

export const placeOf = (position: number) => ({
  blockNumber: Math.floor(position / PER_BLOCK),
  index: position % PER_BLOCK,
});

/** No namespace can have this name. Every transaction is counted under it, as well as under its own. */
export const ANY_NAMESPACE = "*";

/** The lengths, in seconds, of the periods by which transactions are counted. */
export const PERIODS = [10, 60, 1800, 86_400] as const;
export type Period = (typeof PERIODS)[number];

// Ids and keys are blobs, since they may hold any byte. Times are milliseconds since 1970.
export const TABLES = `
CREATE TABLE IF NOT EXISTS blocks (
  number INTEGER PRIMARY KEY, hash TEXT NOT NULL, time INTEGER, outcomes TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS blocks_by_hash ON blocks (hash);

CREATE TABLE IF NOT EXISTS transactions (
  position INTEGER PRIMARY KEY, id BLOB NOT NULL, outcome TEXT NOT NULL, status TEXT NOT NULL,
  time INTEGER, creatorMspId TEXT, creatorName TEXT
);
CREATE INDEX IF NOT EXISTS transactions_by_id ON transactions (id);

CREATE TABLE IF NOT EXISTS outcomes (
  position INTEGER, namespace TEXT, outcome TEXT NOT NULL, time INTEGER,
  PRIMARY KEY (position, namespace)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS outcomes_by_kind ON outcomes (namespace, outcome, position);

CREATE TABLE IF NOT EXISTS writes (
  position INTEGER NOT NULL, namespace TEXT NOT NULL, key BLOB NOT NULL, version INTEGER NOT NULL,
  endorsers TEXT NOT NULL, value BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS writes_by_position ON writes (position);
CREATE UNIQUE INDEX IF NOT EXISTS writes_by_key ON writes (namespace, key, version DESC);

CREATE TABLE IF NOT EXISTS conflicts (
  position INTEGER NOT NULL, namespace TEXT NOT NULL, key BLOB NOT NULL,
  readVersion INTEGER, currentVersion INTEGER, winner INTEGER
);
CREATE INDEX IF NOT EXISTS conflicts_by_position ON conflicts (position);

-- The rest are sums of the above, so that no page has to add up the ledger.
CREATE TABLE IF NOT EXISTS totals (
  namespace TEXT, outcome TEXT, count INTEGER NOT NULL,
  PRIMARY KEY (namespace, outcome)
) WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS periods (
  seconds INTEGER, namespace TEXT, number INTEGER, outcome TEXT, count INTEGER NOT NULL,
  PRIMARY KEY (seconds, namespace, number, outcome)
) WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS contention (
  namespace TEXT, key BLOB, count INTEGER NOT NULL,
  PRIMARY KEY (namespace, key)
);
CREATE INDEX IF NOT EXISTS contention_by_count ON contention (count);
CREATE INDEX IF NOT EXISTS contention_by_namespace ON contention (namespace, count);
`;
