-- The access log becomes a hash chain. `found` and `left_behind` are digests of all tokens, operators
-- and webhooks, before and after the entry. The server fills them in for the entries that exist.
ALTER TABLE access_log ADD COLUMN found TEXT;
ALTER TABLE access_log ADD COLUMN left_behind TEXT;
ALTER TABLE access_log ADD COLUMN hash TEXT;

-- Release 0.1 polls `stamp`. Without it, such a server that is still running stops deciding.
ALTER TABLE access_state RENAME COLUMN stamp TO head;
UPDATE access_state SET head = 'unchained';

-- When an operator last accepted this database's history, and why a replica has doubted it since.
ALTER TABLE access_state ADD COLUMN accepted_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE access_state ADD COLUMN dispute TEXT;

-- What a receiver asks for with 410, and with Retry-After.
ALTER TABLE webhooks ADD COLUMN disabled_at BIGINT;
ALTER TABLE webhooks ADD COLUMN paused_until BIGINT;
