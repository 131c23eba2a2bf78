-- What the directory has said of a user or a group, beyond its record. It stays out of the audit
-- trail, so that it can be erased.
CREATE TABLE profiles (
    org TEXT NOT NULL REFERENCES orgs,
    id BIGINT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (org, id)
);

-- The sessions of those who came through the identity provider. `member_of` is a JSON list.
CREATE TABLE sign_ons (
    hash TEXT PRIMARY KEY,
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    name TEXT NOT NULL,
    is_admin BIGINT NOT NULL,
    member_of TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- The user that such a person is, in each organization that has one.
CREATE TABLE sign_on_users (
    sign_on TEXT NOT NULL REFERENCES sign_ons ON DELETE CASCADE,
    org TEXT NOT NULL,
    user_id BIGINT NOT NULL,
    PRIMARY KEY (sign_on, org)
);
CREATE INDEX sign_on_users_by_user ON sign_on_users (org, user_id);

-- An attempt that has opened a session, until it would have expired.
CREATE TABLE spent_attempts (
    state TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);

CREATE TABLE group_roles (
    provider_group TEXT NOT NULL,
    org TEXT NOT NULL REFERENCES orgs,
    role TEXT NOT NULL,
    PRIMARY KEY (provider_group, org)
);

-- It has a row for each rule that is on.
CREATE TABLE sign_in_rules (
    name TEXT PRIMARY KEY
);

-- `last_step` is that of the newest code that was used, so that none works twice.
CREATE TABLE second_factors (
    operator TEXT PRIMARY KEY REFERENCES operators ON DELETE CASCADE,
    secret TEXT NOT NULL,
    last_step BIGINT NOT NULL
);

CREATE TABLE recovery_codes (
    operator TEXT NOT NULL REFERENCES second_factors ON DELETE CASCADE,
    hash TEXT NOT NULL,
    PRIMARY KEY (operator, hash)
);

-- The password was right, and the second factor is still to come.
ALTER TABLE sessions ADD COLUMN awaits_code BIGINT NOT NULL DEFAULT 0;
