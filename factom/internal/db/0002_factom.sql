-- Evidence.
CREATE TABLE factom_entries (
    network   TEXT   NOT NULL,
    chain_id  BYTEA  NOT NULL,
    place     BIGINT NOT NULL, -- height * 1,000,000 + index
    unix_time BIGINT NOT NULL,
    ext_ids   BYTEA  NOT NULL, -- For each its length as a varint, then its bytes.
    content   BYTEA  NOT NULL,
    PRIMARY KEY (network, chain_id, place)
);

-- The entry blocks that a node handed over. Those past a chain's fetched_sequence
-- still wait for their entries.
CREATE TABLE factom_blocks (
    network   TEXT   NOT NULL,
    chain_id  BYTEA  NOT NULL,
    sequence  BIGINT NOT NULL,
    key_mr    BYTEA  NOT NULL,
    unix_time BIGINT NOT NULL,
    raw       BYTEA  NOT NULL,
    PRIMARY KEY (network, chain_id, sequence)
);
CREATE INDEX factom_blocks_by_key_mr ON factom_blocks (network, chain_id, key_mr);

-- How much of each chain is held. A place or a sequence of -1 is none.
CREATE TABLE factom_chains (
    network          TEXT   NOT NULL,
    chain_id         BYTEA  NOT NULL,
    last_place       BIGINT NOT NULL DEFAULT -1,
    insertions       BIGINT NOT NULL DEFAULT 0,
    awaited_place    BIGINT NOT NULL DEFAULT -1,
    fetched_place    BIGINT NOT NULL DEFAULT -1,
    fetched_sequence BIGINT NOT NULL DEFAULT -1,
    fetched_entries  BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (network, chain_id)
);
