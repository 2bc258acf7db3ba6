-- Each checksum covers all the other columns of its row.
ALTER TABLE factom_entries ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;
ALTER TABLE factom_blocks ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;
ALTER TABLE factom_chains ADD COLUMN checksum BIGINT NOT NULL DEFAULT 0;

-- The count of a chain's entries and the sum of their checksums show that a row has vanished.
ALTER TABLE factom_chains ADD COLUMN entry_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE factom_chains ADD COLUMN entry_sum BIGINT NOT NULL DEFAULT 0;
-- It is drawn at random at each change of the chain.
ALTER TABLE factom_chains ADD COLUMN fingerprint BIGINT NOT NULL DEFAULT 0;

-- The chains whose checksums are yet to be computed, which SQL cannot do.
CREATE TABLE factom_unmigrated (
    network  TEXT  NOT NULL,
    chain_id BYTEA NOT NULL,
    PRIMARY KEY (network, chain_id)
);
INSERT INTO factom_unmigrated SELECT network, chain_id FROM factom_chains;
