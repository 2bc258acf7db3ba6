-- An export keeps a DID's batches apart, so an import must too.
ALTER TABLE peer_staged_deltas ADD COLUMN batch BIGINT NOT NULL DEFAULT 0;
DROP INDEX peer_staged_deltas_by_did;
CREATE INDEX peer_staged_deltas_by_batch ON peer_staged_deltas (did, batch);
