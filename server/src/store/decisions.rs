//! The decision log's batches.

use super::{
    Connection,
    sql::{row, rows, run},
};
use crate::{error::Result, time::Time};

super::sql::columns! {
    #[derive(Clone, Debug)]
    pub struct DecisionBatch {
        pub id: String,
        pub first_at: i64,
        pub last_at: i64,
        pub lines: String,
    }
}

/// Stores a batch. A repeat is ignored, so a commit whose answer was lost can be tried again.
pub async fn add(tx: &mut Connection, slug: &str, batch: &DecisionBatch) -> Result<()> {
    let cells = [
        slug.into(),
        batch.last_at.into(),
        batch.id.clone().into(),
        batch.first_at.into(),
        batch.lines.clone().into(),
    ];
    run(
        tx,
        "INSERT INTO decision_batches (org, last_at, id, first_at, lines) VALUES ($1, $2, $3, $4, \
         $5) ON CONFLICT DO NOTHING",
        cells,
    )
    .await
    .map(drop)
}

/// The longest time that one batch covers, in microseconds.
pub async fn longest_span(db: &mut Connection, slug: &str) -> Result<i64> {
    let query = "SELECT last_at - first_at FROM decision_batches WHERE org = $1 ORDER BY last_at - \
                 first_at DESC LIMIT 1";
    let found = row(db, query, [slug.into()]).await?;
    Ok(found.map_or(0, |(span,)| span))
}

pub const AT_ONCE: usize = 16;

/// Up to [`AT_ONCE`] batches, going back in time from the position `(last_at, id)` and including it.
pub async fn from(
    db: &mut Connection,
    slug: &str,
    (last_at, id): (i64, &str),
    since: Time,
    until: Time,
) -> Result<Vec<DecisionBatch>> {
    let query = "SELECT id, first_at, last_at, lines FROM decision_batches WHERE org = $1 AND \
                 (last_at, id) <= ($2, $3) AND last_at >= $4 AND first_at < $5 ORDER BY last_at \
                 DESC, id DESC LIMIT $6";
    rows(
        db,
        query,
        [
            slug.into(),
            last_at.into(),
            id.into(),
            since.into(),
            until.into(),
            AT_ONCE.into(),
        ],
    )
    .await
}
