-- A link with which an operator chooses their own password.
CREATE TABLE invitations (
    operator TEXT COLLATE "C" PRIMARY KEY REFERENCES operators ON DELETE CASCADE,
    hash TEXT NOT NULL UNIQUE,
    expires_at BIGINT NOT NULL
);

ALTER TABLE operators ADD COLUMN email TEXT;

-- A write that has been proposed.
CREATE TABLE requests (
    org TEXT NOT NULL REFERENCES orgs,
    id BIGINT NOT NULL,
    status TEXT NOT NULL,
    action TEXT NOT NULL,
    reason TEXT NOT NULL,
    proposer TEXT NOT NULL,
    needs_editor BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    closed_by TEXT,
    closed_at BIGINT,
    note TEXT,
    revision BIGINT,
    proposal TEXT NOT NULL,
    PRIMARY KEY (org, id)
);
CREATE INDEX requests_by_status ON requests (org, status, id);

-- The outbox's mail. That of a notice is worded when it is sent, and stays for its reminders.
CREATE TABLE mail (
    id TEXT PRIMARY KEY,
    org TEXT NOT NULL REFERENCES orgs,
    notice BIGINT,
    recipient TEXT,
    subject TEXT,
    body TEXT,
    created_at BIGINT NOT NULL,
    times_sent BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    next_at BIGINT NOT NULL
);
CREATE INDEX mail_due ON mail (next_at);

-- Signs the links of notices. It has one row.
CREATE TABLE link_key (
    id BIGINT PRIMARY KEY,
    secret TEXT NOT NULL
);
