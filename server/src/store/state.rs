//! The one row that says whether a database may be believed, and where its access log stands.

use super::{
    Connection, damaged,
    sql::{row, run},
};
use crate::{error::Result, time::Time};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DatabaseState {
    pub schema: i64,
    pub access_revision: i64,
    /// The hash of the access log's newest entry.
    pub access_head: String,
    /// When an operator last accepted this history, by `accept` or `restore`.
    pub accepted_at: Time,
    /// Why a replica has disputed the history since it was last accepted.
    pub dispute: Option<String>,
}

/// Reads the state. Every schema must answer this query: older replicas learn of a newer one by it.
pub async fn read(db: &mut Connection) -> Result<DatabaseState> {
    let query = "SELECT (SELECT max(version) FROM _sqlx_migrations), revision, head, accepted_at, \
                 dispute FROM access_state";
    let (schema, access_revision, access_head, accepted_at, dispute) = row(db, query, [])
        .await?
        .ok_or_else(|| damaged("access_state has no row"))?;

    Ok(DatabaseState {
        schema,
        access_revision,
        access_head,
        accepted_at: Time(accepted_at),
        dispute,
    })
}

/// Records a dispute, unless there is one already or the history has been accepted after `known`.
pub async fn dispute(tx: &mut Connection, cause: &str, known: Time) -> Result<()> {
    let query = "UPDATE access_state SET dispute = $1 WHERE dispute IS NULL AND accepted_at <= $2";
    if run(tx, query, [cause.into(), known.into()]).await? > 0 {
        super::postgres::announce(tx).await?;
    }
    Ok(())
}

pub async fn accept(tx: &mut Connection, now: Time) -> Result<()> {
    let query = "UPDATE access_state SET dispute = NULL, accepted_at = CASE WHEN accepted_at < $1 \
                 THEN $1 ELSE accepted_at + 1 END";
    run(tx, query, [now.into()]).await.map(drop)
}
