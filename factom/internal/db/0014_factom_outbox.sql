-- The last signed entry of each chain that was written from here. It is stored before it is paid for, so that a
-- command which is repeated finishes that entry and does not pay for another.
CREATE TABLE factom_outbox (
    network      TEXT   NOT NULL,
    chain_id     BYTEA  NOT NULL,
    -- It grows with each write, so that a command notices another that came between.
    serial       BIGINT NOT NULL,
    -- A hash of the change that was asked for. It is empty once the network has the entry.
    request      BYTEA  NOT NULL,
    ext_ids      BYTEA  NOT NULL,
    content      BYTEA  NOT NULL,
    -- These are in Unix milliseconds.
    commit_time  BIGINT NOT NULL,
    leased_until BIGINT NOT NULL,
    PRIMARY KEY (network, chain_id)
);
