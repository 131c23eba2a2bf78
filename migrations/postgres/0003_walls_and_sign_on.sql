-- A link with which an operator chooses their own password.
CREATE TABLE invitations (
    operator TEXT COLLATE "C" PRIMARY KEY REFERENCES operators ON DELETE CASCADE,
    hash TEXT NOT NULL UNIQUE,
    expires_at BIGINT NOT NULL
);
