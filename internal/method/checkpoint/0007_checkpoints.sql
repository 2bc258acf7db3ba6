-- Derived: what verifying a long history has found, so that it is not verified again.
-- Any row may be deleted at any time. No row says when it was written.
CREATE TABLE checkpoints (
    scope    TEXT   NOT NULL,
    did      TEXT   NOT NULL,
    name     TEXT   NOT NULL,
    rules    BIGINT NOT NULL, -- The version of the rules that wrote it.
    checksum BIGINT NOT NULL,
    data     BYTEA  NOT NULL,
    PRIMARY KEY (scope, did, name)
);
