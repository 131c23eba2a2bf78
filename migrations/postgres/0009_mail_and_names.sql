-- What became of the last attempt to send a mail.
ALTER TABLE mail ADD COLUMN sent_at BIGINT;
ALTER TABLE mail ADD COLUMN failure TEXT;
ALTER TABLE mail ADD COLUMN is_refused BIGINT NOT NULL DEFAULT 0;
CREATE INDEX mail_by_notice ON mail (org, notice);

-- The user who made a request on their own page, and is told what becomes of it.
ALTER TABLE requests ADD COLUMN asked_by BIGINT;

-- It rises with each write, so that a server can read only the profiles that are news. No backup holds it.
ALTER TABLE profiles ADD COLUMN written BIGINT NOT NULL DEFAULT 0;
CREATE INDEX profiles_by_writing ON profiles (org, written, id);
