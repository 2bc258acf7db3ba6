-- Evidence. A file that can never be used has no data, and one of these instead.
ALTER TABLE sidetree_files ADD COLUMN fault TEXT NOT NULL DEFAULT '';
ALTER TABLE sidetree_files ADD COLUMN larger_than BIGINT NOT NULL DEFAULT 0;

-- An anchor has a lock_writer until its value lock is checked, and a lock_fault if that fails.
ALTER TABLE sidetree_anchors ADD COLUMN lock_writer TEXT NOT NULL DEFAULT '';
ALTER TABLE sidetree_anchors ADD COLUMN lock_fault TEXT NOT NULL DEFAULT '';

-- The settings that a network's blocks were scanned with.
CREATE TABLE sidetree_ledgers (
    network  TEXT PRIMARY KEY,
    settings TEXT NOT NULL
);

-- Every block that was scanned, without a gap.
CREATE TABLE sidetree_blocks (
    network        TEXT             NOT NULL,
    height         BIGINT           NOT NULL,
    hash           BYTEA            NOT NULL,
    fees           BIGINT           NOT NULL,
    transactions   BIGINT           NOT NULL,
    normalized_fee DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (network, height)
);

-- Derived: the queue of batches that lack a file or a verdict on their lock.
-- Times are in milliseconds of the database's clock, and 0 before the first attempt.
ALTER TABLE sidetree_batches ADD COLUMN waiting BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE sidetree_batches ADD COLUMN failed_since BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_batches ADD COLUMN retry_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX sidetree_batches_waiting ON sidetree_batches (network, retry_at, txn) WHERE waiting;

-- Who follows each ledger, and what it last reported.
CREATE TABLE sidetree_observers (
    network        TEXT PRIMARY KEY,
    holder         TEXT    NOT NULL,
    lease_until    BIGINT  NOT NULL,
    node_height    BIGINT  NOT NULL DEFAULT -1,
    synced         BOOLEAN NOT NULL DEFAULT FALSE,
    ledger_problem TEXT    NOT NULL DEFAULT '',
    files_problem  TEXT    NOT NULL DEFAULT '',
    reorgs         BIGINT  NOT NULL DEFAULT 0,
    operations     BIGINT  NOT NULL DEFAULT 0
);

-- Derived: operations are appended, and found through one small index, which keeps
-- a large import from slowing down. A batch's operations have consecutive ids.
DROP TABLE sidetree_operations;
CREATE TABLE sidetree_operations (
    id      BIGINT PRIMARY KEY /* rowid */,
    did_key BIGINT NOT NULL, -- A short hash of the DID, which the record spells out.
    record  BYTEA  NOT NULL
);
CREATE INDEX sidetree_operations_by_did ON sidetree_operations (did_key);
ALTER TABLE sidetree_batches ADD COLUMN first_operation BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_batches ADD COLUMN operations BIGINT NOT NULL DEFAULT 0;
-- This has the next start fill the table again.
DELETE FROM derivations WHERE scope = 'sidetree';
