-- Evidence. A delta's status depends on what arrived before it, so it cannot be derived again.
CREATE TABLE peer_deltas (
    did        TEXT   NOT NULL,
    hash       BYTEA  NOT NULL, -- SHA-256 of the fragment
    status     TEXT   NOT NULL, -- admitted, waiting or refused
    batch      BIGINT NOT NULL, -- Rises with each submission, across all DIDs.
    ordinal    BIGINT NOT NULL, -- The place among the DID's admitted deltas.
    fragment   BYTEA  NOT NULL,
    signatures BYTEA  NOT NULL, -- A JSON array of {"key", "sig"}, with sig in base64.
    label_id   BYTEA  NOT NULL,
    label_when BYTEA  NOT NULL,
    PRIMARY KEY (did, hash)
);
CREATE INDEX peer_deltas_by_batch ON peer_deltas (batch);
CREATE INDEX peer_deltas_unadmitted ON peer_deltas (status, batch) WHERE status <> 'admitted';

CREATE TABLE peer_long_forms (
    short_form TEXT PRIMARY KEY,
    long_form  TEXT NOT NULL
);

-- Where an import gathers each DID's lines. It is empty outside a transaction.
CREATE TABLE peer_staged_deltas (
    did   TEXT  NOT NULL,
    delta BYTEA NOT NULL
);
CREATE INDEX peer_staged_deltas_by_did ON peer_staged_deltas (did);
