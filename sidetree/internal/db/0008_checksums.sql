-- A checksum of 0 marks a row from an earlier format. The next start fills it in.
ALTER TABLE sidetree_files ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_anchors ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_blocks ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;

-- Derived, as is all that follows.
DROP TABLE sidetree_operations;
CREATE TABLE sidetree_operations (
    id       BIGINT PRIMARY KEY /* rowid */,
    did_key  BIGINT NOT NULL, -- A short hash of the DID.
    checksum BIGINT NOT NULL,
    record   BYTEA  NOT NULL
);
CREATE INDEX sidetree_operations_by_did ON sidetree_operations (did_key);

-- The content of an operation that is too large for its record: compressed, and stored once however often it is anchored.
CREATE TABLE sidetree_bodies (
    hash BYTEA PRIMARY KEY,
    data BYTEA NOT NULL
);

-- One row for each DID, against which a lost or altered operation shows.
CREATE TABLE sidetree_heads (
    did_key     BIGINT PRIMARY KEY /* rowid */,
    checksums   BIGINT NOT NULL, -- The sum of its operations' checksums.
    fingerprint BIGINT NOT NULL  -- Drawn at random whenever they change.
);

-- This has the next start fill the tables again.
DELETE FROM derivations WHERE scope = 'sidetree';
