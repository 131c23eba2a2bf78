-- A directory whose groups are kept equal to the wall.
CREATE TABLE mirrors (
    id TEXT COLLATE "C" PRIMARY KEY,
    org TEXT NOT NULL REFERENCES orgs,
    name TEXT COLLATE "C" NOT NULL,
    settings TEXT NOT NULL,
    password TEXT NOT NULL,
    -- The mirror is paused unless this equals accepted_at in access_state. No backup holds it.
    accepted_at BIGINT NOT NULL DEFAULT -1,
    -- How often a pass has been asked for.
    asked BIGINT NOT NULL DEFAULT 1,
    progress TEXT NOT NULL DEFAULT '{}',
    problems TEXT NOT NULL DEFAULT '[]',
    -- The start of the last time behind that editors were mailed about.
    mailed_for BIGINT,
    -- Who works on it, and a count that they raise for as long as they do.
    holder TEXT,
    beat BIGINT NOT NULL DEFAULT 0,
    UNIQUE (org, name)
);

CREATE TABLE mirror_groups (
    mirror TEXT COLLATE "C" NOT NULL REFERENCES mirrors ON DELETE CASCADE,
    name TEXT NOT NULL,
    company_id BIGINT NOT NULL,
    guid TEXT,
    dn TEXT NOT NULL,
    is_gone BIGINT NOT NULL,
    PRIMARY KEY (mirror, name)
);

-- Who was in a group, and when. It is evidence, so it outlasts its mirror.
CREATE TABLE mirror_stays (
    id TEXT COLLATE "C" PRIMARY KEY,
    org TEXT NOT NULL,
    mirror TEXT COLLATE "C" NOT NULL,
    group_guid TEXT NOT NULL,
    company_id BIGINT,
    entry TEXT NOT NULL,
    user_id BIGINT,
    ground TEXT NOT NULL,
    began_at BIGINT NOT NULL,
    ended_at BIGINT,
    missed_at BIGINT,
    ended_barred BIGINT NOT NULL
);
CREATE INDEX mirror_stays_by_end ON mirror_stays (mirror, ended_at);
CREATE INDEX mirror_stays_by_company ON mirror_stays (org, company_id);
CREATE INDEX mirror_drift ON mirror_stays (mirror, began_at) WHERE ground NOT IN ('intended', 'placed');
