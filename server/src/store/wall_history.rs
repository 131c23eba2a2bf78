//! The part of an audit trail that bears on some records of the wall.

use sqlx::AssertSqlSafe;

use super::{Connection, audit::StoredEdit, sql::rows};
use crate::{
    error::Result,
    parallel::blocking,
    policy::{ids::RecordId, records::Edit},
    time::Time,
};

/// An edit, with the revision that made it.
pub struct DatedEdit {
    pub revision: i64,
    pub at: Time,
    pub edit: Edit,
}

#[derive(sqlx::FromRow)]
struct DatedRow {
    revision: i64,
    at: i64,
    #[sqlx(flatten)]
    stored: StoredEdit,
}

/// The edits after revision `from` and up to `to`, the oldest first, that concern `records`, the
/// settings, any class, or a company that no longer exists.
pub async fn edits(
    db: &mut Connection,
    slug: &str,
    from: i64,
    to: i64,
    records: &[RecordId],
) -> Result<Vec<DatedEdit>> {
    // SQLite and PostgreSQL have different functions for reading a JSON list.
    let listed = if db.is_postgres() {
        "SELECT CAST(value AS BIGINT) FROM json_array_elements_text(CAST($4 AS JSON))"
    } else {
        "SELECT value FROM json_each($4)"
    };
    let query = format!(
        "SELECT e.revision, at, id, kind, name, name_key, old_body, new_body FROM change_edits e JOIN changes c \
         ON c.org = e.org AND c.revision = e.revision WHERE e.org = $1 AND e.revision > $2 AND \
         e.revision <= $3 AND (kind IN ('settings', 'class') OR id IN ({listed}) OR (kind = 'company' AND \
         NOT EXISTS (SELECT 1 FROM records r WHERE r.org = e.org AND r.id = e.id))) ORDER BY e.revision, id"
    );
    let cells = [
        slug.into(),
        from.into(),
        to.into(),
        serde_json::json!(records).to_string().into(),
    ];

    db.allow_long_calls();
    let found: Vec<DatedRow> = rows(db, AssertSqlSafe(query), cells).await?;
    let read = |row: DatedRow| {
        Ok(DatedEdit {
            revision: row.revision,
            at: Time(row.at),
            edit: row.stored.edit()?,
        })
    };
    blocking(|| found.into_iter().map(read).collect())
}
