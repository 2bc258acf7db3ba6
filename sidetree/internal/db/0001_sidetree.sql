-- Counts the commits that changed a method's evidence, so that other processes
-- know when to drop what they have cached.
CREATE TABLE revisions (
    scope    TEXT PRIMARY KEY,
    revision BIGINT NOT NULL
);

-- The version of the rules that each set of derived tables was built with.
CREATE TABLE derivations (
    scope   TEXT PRIMARY KEY,
    version BIGINT NOT NULL
);

-- Evidence. Text that strangers chose is BYTEA: PostgreSQL's TEXT cannot hold a zero byte.
CREATE TABLE sidetree_files (
    uri  BYTEA PRIMARY KEY,
    data BYTEA NOT NULL
);

CREATE TABLE sidetree_anchors (
    network       TEXT   NOT NULL,
    txn           BIGINT NOT NULL, -- height * 1,000,000 + index
    unix_time     BIGINT NOT NULL,
    anchor_string BYTEA  NOT NULL,
    PRIMARY KEY (network, txn)
);

-- Derived: all that follows can be rebuilt from the two tables above.
CREATE TABLE sidetree_batches (
    network TEXT    NOT NULL,
    txn     BIGINT  NOT NULL,
    unread  BOOLEAN NOT NULL,
    fault   TEXT    NOT NULL,
    PRIMARY KEY (network, txn)
);
CREATE INDEX sidetree_batches_unread ON sidetree_batches (network, txn) WHERE unread;

CREATE TABLE sidetree_missing_files (
    network TEXT   NOT NULL,
    txn     BIGINT NOT NULL,
    uri     BYTEA  NOT NULL,
    PRIMARY KEY (network, txn, uri)
);
CREATE INDEX sidetree_missing_files_by_uri ON sidetree_missing_files (uri);

CREATE TABLE sidetree_operations (
    network      TEXT    NOT NULL,
    txn          BIGINT  NOT NULL,
    ordinal      BIGINT  NOT NULL,
    suffix       TEXT    NOT NULL,
    type         TEXT    NOT NULL,
    unix_time    BIGINT  NOT NULL,
    reveal_value TEXT    NOT NULL,
    proof        BYTEA,
    delta        BYTEA,
    loss_reason  TEXT    NOT NULL,
    loss_whole   BOOLEAN NOT NULL,
    loss_waiting BOOLEAN NOT NULL,
    PRIMARY KEY (network, txn, ordinal)
);
CREATE INDEX sidetree_operations_by_did ON sidetree_operations (suffix, network, txn, ordinal);
