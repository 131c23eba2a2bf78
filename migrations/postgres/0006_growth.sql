-- An edit of a large record may now be a splice, which is read by finding the record's earlier edits.
CREATE INDEX change_edits_by_record ON change_edits (org, id, revision) WHERE kind <> 'object';

-- Claims take the first few rows of these, and sort nothing.
DROP INDEX outbox_due;
CREATE INDEX outbox_due ON outbox (webhook, next_at, id) WHERE next_at IS NOT NULL;
CREATE INDEX mail_untried ON mail (next_at, id) WHERE attempts = 0;

-- The longest batch says how far past `until` a search of the decision log must start.
CREATE INDEX decision_batches_by_span ON decision_batches (org, (last_at - first_at));
