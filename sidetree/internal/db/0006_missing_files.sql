-- Derived. tried_at is when a batch's files were last asked for, in milliseconds of the
-- database's clock. timeouts counts the attempts that ran out of time.
ALTER TABLE sidetree_batches ADD COLUMN tried_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_batches ADD COLUMN timeouts BIGINT NOT NULL DEFAULT 0;
CREATE INDEX sidetree_batches_untried ON sidetree_batches (network, tried_at, txn DESC) WHERE waiting AND retry_at = 0;

-- When the last grace period for a missing file began, and whether it is in force.
ALTER TABLE sidetree_observers ADD COLUMN grace_since BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sidetree_observers ADD COLUMN in_grace BOOLEAN NOT NULL DEFAULT FALSE;
