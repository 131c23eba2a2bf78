-- Row security by Latticegate, for PostgreSQL 14 or later. It is safe to run again.
--
--   ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
--   ALTER TABLE documents FORCE ROW LEVEL SECURITY;
--   CREATE POLICY wall ON documents FOR SELECT USING (latticegate.allows(label, companies));
--   CREATE POLICY wall_insert ON documents FOR INSERT WITH CHECK (latticegate.allows_write(label, companies));
--   CREATE POLICY wall_update ON documents FOR UPDATE USING (latticegate.allows_write(label, companies));
--   CREATE POLICY wall_delete ON documents FOR DELETE USING (latticegate.allows_write(label, companies));
--   CREATE TRIGGER wall_relabel BEFORE UPDATE ON documents FOR EACH ROW
--       WHEN ((OLD.label, OLD.companies) IS DISTINCT FROM (NEW.label, NEW.companies))
--       EXECUTE FUNCTION latticegate.refuse_relabel();
--
-- Or, for a table that stores the two keywords from POST /markings, policies that an index serves:
--
--   CREATE INDEX ON documents (wall, label);
--   CREATE POLICY wall ON documents FOR SELECT USING (
--       wall = ANY ((SELECT latticegate.walls('read'))::text[]) AND label = ANY ((SELECT latticegate.labels('read'))::text[]));
--   CREATE POLICY wall_insert ON documents FOR INSERT WITH CHECK (
--       wall = ANY ((SELECT latticegate.walls('write'))::text[]) AND label = ANY ((SELECT latticegate.labels('write'))::text[]));
--   CREATE POLICY wall_update ON documents FOR UPDATE USING (
--       wall = ANY ((SELECT latticegate.walls('write'))::text[]) AND label = ANY ((SELECT latticegate.labels('write'))::text[]));
--   CREATE POLICY wall_delete ON documents FOR DELETE USING (
--       wall = ANY ((SELECT latticegate.walls('write'))::text[]) AND label = ANY ((SELECT latticegate.labels('write'))::text[]));
--   CREATE TRIGGER wall_relabel BEFORE UPDATE ON documents FOR EACH ROW
--       WHEN ((OLD.label, OLD.wall) IS DISTINCT FROM (NEW.label, NEW.wall))
--       EXECUTE FUNCTION latticegate.refuse_relabel();
--
-- In each transaction, with the grants from POST /filter for read and for write:
--
--   SELECT set_config('latticegate.grant', $1, true);
--   SELECT set_config('latticegate.write_grant', $2, true);
--
-- The bodies are bound when they are made, so a caller's search_path cannot change them.

CREATE SCHEMA IF NOT EXISTS latticegate;

CREATE OR REPLACE FUNCTION latticegate.grant_line(setting text, number integer) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN split_part(current_setting(setting, true), E'\n', number);

-- Whether a row has one company of each required list, and no two that are rivals.
CREATE OR REPLACE FUNCTION latticegate.keeps_rules(rules jsonb, companies text[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN NOT EXISTS (
    SELECT FROM jsonb_array_elements(rules -> 'required') AS names
    WHERE NOT jsonb_exists_any(names, companies)
) AND NOT EXISTS (
    SELECT FROM jsonb_array_elements(rules -> 'rivals') AS pair
    WHERE jsonb_exists_any(pair -> 'one', companies) AND jsonb_exists_any(pair -> 'other', companies)
);

-- It has no subquery, so the planner puts it in place. Row security runs all of it for each row,
-- even what depends on the grant alone, so the tests that most rows fail come first.
-- It must not be IMMUTABLE: a prepared statement would keep the first caller's grant.
CREATE OR REPLACE FUNCTION latticegate.grants(setting text, deed text, label text, companies text[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    -- Most rows are other clients', and this is the quickest way to see that.
    WHEN strpos(current_setting(setting, true) COLLATE "C", companies[1]) = 0 THEN false
    -- The action comes after all that is read here, so this also refuses a grant that is cut off.
    WHEN latticegate.grant_line(setting, 7) IS DISTINCT FROM deed THEN false
    WHEN (label COLLATE "C" ~ latticegate.grant_line(setting, 3)) IS NOT TRUE THEN false
    WHEN (companies = '{}' OR companies <@ string_to_array(latticegate.grant_line(setting, 4), E'\t')) IS NOT TRUE
        THEN false
    WHEN latticegate.grant_line(setting, 1) <> 'latticegate-1' THEN false
    WHEN latticegate.grant_line(setting, 2) COLLATE "C"
        <= to_char(statement_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US')
        THEN false
    WHEN latticegate.grant_line(setting, 5) = '' THEN true
    ELSE latticegate.keeps_rules(latticegate.grant_line(setting, 5)::jsonb, companies)
END;

CREATE OR REPLACE FUNCTION latticegate.allows(label text, companies text[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN latticegate.grants('latticegate.grant', 'read', label, companies);

CREATE OR REPLACE FUNCTION latticegate.allows_write(label text, companies text[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN latticegate.grants('latticegate.write_grant', 'write', label, companies);

-- The keywords on one line of the grant for `deed`. There are none unless that grant is whole and valid.
CREATE OR REPLACE FUNCTION latticegate.keywords(deed text, number integer) RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (
    SELECT CASE
        WHEN lines[1] = 'latticegate-1' AND lines[7] = deed AND lines[10] = 'end'
            AND lines[2] COLLATE "C" > to_char(statement_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US')
        THEN ARRAY(SELECT jsonb_array_elements_text(lines[number]::jsonb))
        ELSE '{}'
    END
    FROM string_to_array(
        current_setting(CASE deed WHEN 'write' THEN 'latticegate.write_grant' ELSE 'latticegate.grant' END, true), E'\n'
    ) AS lines
);

-- A policy calls these two in a subquery, so that they run once for a statement and not for each row.
CREATE OR REPLACE FUNCTION latticegate.labels(deed text) RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN latticegate.keywords(deed, 8);

CREATE OR REPLACE FUNCTION latticegate.walls(deed text) RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN latticegate.keywords(deed, 9);

-- A policy sees the old row and the new row apart, so it cannot tell that a label has changed.
CREATE OR REPLACE FUNCTION latticegate.refuse_relabel() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF NOT (SELECT rolsuper OR rolbypassrls FROM pg_catalog.pg_roles WHERE rolname = current_user) THEN
        RAISE insufficient_privilege
            USING MESSAGE = format('a grant cannot change the label or the companies of a row of %I', TG_TABLE_NAME);
    END IF;
    RETURN NEW;
END $$;

GRANT USAGE ON SCHEMA latticegate TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA latticegate TO PUBLIC;
