-- A row that has no checksum yet has 0.
ALTER TABLE peer_deltas ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;
CREATE INDEX peer_deltas_in_order ON peer_deltas (did, status, ordinal);

-- One row for each did:peer:1 and each short form. It sums up the DID's rows, so that one that vanishes is missed.
CREATE TABLE peer_heads (
    did          TEXT PRIMARY KEY,
    admitted     BIGINT NOT NULL, -- The number of admitted deltas.
    admitted_sum BIGINT NOT NULL, -- The sum of their checksums, or the checksum of the long form.
    hash_sum     BIGINT NOT NULL, -- The sum of their hashes.
    pending_sum  BIGINT NOT NULL, -- The sum of the other deltas' checksums.
    fingerprint  BIGINT NOT NULL, -- Drawn at random whenever the document may have changed.
    checksum     BIGINT NOT NULL
);

-- The DIDs of an older store that still need their checksums and heads. Opening the store empties it.
CREATE TABLE peer_upgrades (did TEXT PRIMARY KEY);
INSERT INTO peer_upgrades SELECT did FROM peer_deltas UNION SELECT short_form FROM peer_long_forms;
