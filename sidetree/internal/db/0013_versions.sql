-- Evidence: the protocol versions of did:sidetree, as JSON. The row is always there, so that its loss
-- shows. It is empty, with a checksum of 0, while v1.0.1 is in force at every height.
CREATE TABLE sidetree_versions (
    network  TEXT PRIMARY KEY,
    versions TEXT   NOT NULL,
    checksum BIGINT NOT NULL
);
INSERT INTO sidetree_versions VALUES ('sidetree', '', 0);

-- Derived: the URIs of the files that a batch was read from, against which a lost file shows.
ALTER TABLE sidetree_batches ADD COLUMN held_files BYTEA;
-- This has the next start fill them in.
DELETE FROM derivations WHERE scope = 'sidetree';
