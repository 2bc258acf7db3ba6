-- The key that pays for a network's anchors on Bitcoin. Only its hash is stored.
CREATE TABLE sidetree_wallets (
    network        TEXT PRIMARY KEY,
    owner          TEXT   NOT NULL,
    height         BIGINT NOT NULL, -- The last block that was searched for its coins.
    problem        TEXT   NOT NULL DEFAULT '',
    failed_anchors BIGINT NOT NULL DEFAULT 0
);

-- Derived from the chain. A spent coin stays, since a reorg can bring it back.
CREATE TABLE sidetree_coins (
    network        TEXT   NOT NULL,
    id             TEXT   NOT NULL,
    kind           TEXT   NOT NULL,
    value          BIGINT NOT NULL,
    height         BIGINT NOT NULL,
    spendable_from BIGINT NOT NULL,
    checksum       BIGINT NOT NULL,
    spent_height   BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (network, id)
);
CREATE INDEX sidetree_coins_unspent ON sidetree_coins (network) WHERE spent_height = 0;

-- Each transaction that the key has signed, in its latest version. A height of 0 stands for none.
CREATE TABLE sidetree_payments (
    id              BIGINT PRIMARY KEY /* rowid */,
    network         TEXT    NOT NULL,
    fingerprint     TEXT    NOT NULL,
    anchor_string   TEXT    NOT NULL,
    files           TEXT    NOT NULL,
    lock_amount     BIGINT  NOT NULL,
    has_batch       BOOLEAN NOT NULL, -- Whether operations in the queue are tied to the anchor string.
    first_height    BIGINT  NOT NULL, -- The blocks in which the anchor can count.
    last_height     BIGINT  NOT NULL,
    inputs          TEXT    NOT NULL,
    fee             BIGINT  NOT NULL,
    txid            TEXT    NOT NULL,
    signed          BYTEA   NOT NULL,
    paid_at         BIGINT  NOT NULL, -- In milliseconds of the database's clock.
    sent_height     BIGINT  NOT NULL DEFAULT 0,
    unfunded_height BIGINT  NOT NULL DEFAULT 0,
    mined_height    BIGINT  NOT NULL DEFAULT 0,
    anchored_height BIGINT  NOT NULL DEFAULT 0,
    closed          BOOLEAN NOT NULL DEFAULT FALSE -- It is kept only for the daily cap.
);
