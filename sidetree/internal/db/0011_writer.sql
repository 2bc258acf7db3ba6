-- The operations that were accepted, and are not yet safely on the ledger.
CREATE TABLE sidetree_queue (
    id            BIGINT PRIMARY KEY /* rowid */,
    network       TEXT    NOT NULL,
    did_key       BIGINT  NOT NULL,
    checksum      BIGINT  NOT NULL,
    queued_at     BIGINT  NOT NULL, -- In milliseconds of the database's clock.
    -- What the operation was checked against: its DID's head, and a checksum of the protocol's limits.
    fingerprint   BIGINT  NOT NULL,
    limits        BIGINT  NOT NULL,
    last_height   BIGINT  NOT NULL,
    anchor_string TEXT    NOT NULL DEFAULT '', -- That of its batch, once it is in one.
    anchored      BOOLEAN NOT NULL DEFAULT FALSE,
    record        BYTEA   NOT NULL
);
CREATE INDEX sidetree_queue_by_did ON sidetree_queue (did_key);

-- The networks that a server has been the writer of, so that a command knows where it may queue.
CREATE TABLE sidetree_writers (
    network TEXT PRIMARY KEY
);

-- Evidence: the store's own did:sidetree ledger. Its public key is in sidetree_ledgers.
CREATE TABLE sidetree_witness_blocks (
    height        BIGINT PRIMARY KEY /* rowid */,
    previous      BYTEA  NOT NULL,
    unix_time     BIGINT NOT NULL,
    anchor_string TEXT   NOT NULL,
    signature     BYTEA  NOT NULL
);
