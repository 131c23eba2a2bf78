-- Times are microseconds since 1970. A released migration is never edited.

CREATE TABLE orgs (
    slug TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    policy_revision BIGINT NOT NULL,
    changed_at BIGINT NOT NULL,
    head TEXT NOT NULL,
    last_id BIGINT NOT NULL
);

CREATE TABLE records (
    org TEXT NOT NULL,
    id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (org, id)
);

CREATE TABLE changes (
    org TEXT NOT NULL REFERENCES orgs,
    revision BIGINT NOT NULL,
    at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    note TEXT,
    override_reason TEXT,
    edit_count BIGINT NOT NULL,
    hash TEXT NOT NULL,
    PRIMARY KEY (org, revision)
);

CREATE TABLE change_edits (
    org TEXT NOT NULL,
    revision BIGINT NOT NULL,
    id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    old_body TEXT,
    new_body TEXT,
    PRIMARY KEY (org, revision, id)
);

CREATE TABLE idempotency_keys (
    org TEXT NOT NULL REFERENCES orgs,
    id TEXT NOT NULL,
    request TEXT NOT NULL,
    outcome TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (org, id)
);

-- Many decisions to a row, one JSON object to a line.
CREATE TABLE decision_batches (
    org TEXT NOT NULL,
    last_at BIGINT NOT NULL,
    id TEXT COLLATE "C" NOT NULL,
    first_at BIGINT NOT NULL,
    lines TEXT NOT NULL,
    PRIMARY KEY (org, last_at, id)
);

-- One row. It is locked by every change of access, and the stamp tells replicas to reload tokens.
CREATE TABLE access_state (
    revision BIGINT NOT NULL,
    stamp TEXT NOT NULL
);
INSERT INTO access_state VALUES (0, '');

CREATE TABLE access_log (
    revision BIGINT PRIMARY KEY,
    at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    summary TEXT NOT NULL
);

CREATE TABLE operators (
    name_key TEXT COLLATE "C" PRIMARY KEY,
    name TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    is_admin BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE memberships (
    operator TEXT COLLATE "C" NOT NULL REFERENCES operators ON DELETE CASCADE,
    org TEXT NOT NULL REFERENCES orgs,
    role TEXT NOT NULL,
    PRIMARY KEY (operator, org)
);

CREATE TABLE sessions (
    hash TEXT PRIMARY KEY,
    operator TEXT COLLATE "C" NOT NULL REFERENCES operators ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);

CREATE TABLE setup_links (
    hash TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);

CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    hash TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    org TEXT REFERENCES orgs,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    revoked_at BIGINT,
    last_used_at BIGINT
);

CREATE TABLE webhooks (
    id TEXT PRIMARY KEY,
    org TEXT NOT NULL REFERENCES orgs,
    url TEXT NOT NULL,
    secret TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

-- next_at is null once a message is delivered or given up.
CREATE TABLE outbox (
    id TEXT COLLATE "C" PRIMARY KEY,
    webhook TEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    event TEXT NOT NULL,
    body TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    next_at BIGINT
);
CREATE INDEX outbox_due ON outbox (webhook, next_at) WHERE next_at IS NOT NULL;

CREATE TABLE deliveries (
    message TEXT COLLATE "C" NOT NULL REFERENCES outbox ON DELETE CASCADE,
    attempt BIGINT NOT NULL,
    webhook TEXT NOT NULL,
    at BIGINT NOT NULL,
    is_delivered BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    PRIMARY KEY (message, attempt)
);
CREATE INDEX deliveries_by_time ON deliveries (webhook, at);

-- The breaches that webhooks have been told of.
CREATE TABLE announced_breaches (
    org TEXT NOT NULL REFERENCES orgs,
    user_id BIGINT NOT NULL,
    company_id BIGINT NOT NULL,
    PRIMARY KEY (org, user_id, company_id)
);
