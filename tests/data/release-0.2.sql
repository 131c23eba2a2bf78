-- Row security by Latticegate, for PostgreSQL 14 or later. It is safe to run again.
--
--   ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
--   ALTER TABLE documents FORCE ROW LEVEL SECURITY;
--   CREATE POLICY wall ON documents FOR SELECT USING (latticegate.allows(label, companies));
--
-- In each transaction, with the grant from POST /filter:
--
--   SELECT set_config('latticegate.grant', $1, true);
--
-- The bodies are bound when they are made, so a caller's search_path cannot change them.

CREATE SCHEMA IF NOT EXISTS latticegate;

CREATE OR REPLACE FUNCTION latticegate.grant_line(number integer) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN split_part(current_setting('latticegate.grant', true), E'\n', number);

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
CREATE OR REPLACE FUNCTION latticegate.allows(label text, companies text[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    -- Most rows are other clients', and this is the quickest way to see that.
    WHEN strpos(current_setting('latticegate.grant', true) COLLATE "C", companies[1]) = 0 THEN false
    -- A grant that is cut off may have half a pattern.
    WHEN latticegate.grant_line(6) IS DISTINCT FROM 'end' THEN false
    WHEN (label COLLATE "C" ~ latticegate.grant_line(3)) IS NOT TRUE THEN false
    WHEN (companies = '{}' OR companies <@ string_to_array(latticegate.grant_line(4), E'\t')) IS NOT TRUE
        THEN false
    WHEN latticegate.grant_line(1) <> 'latticegate-1' THEN false
    WHEN latticegate.grant_line(2) COLLATE "C"
        <= to_char(statement_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US')
        THEN false
    WHEN latticegate.grant_line(5) = '' THEN true
    ELSE latticegate.keeps_rules(latticegate.grant_line(5)::jsonb, companies)
END;

GRANT USAGE ON SCHEMA latticegate TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA latticegate TO PUBLIC;
