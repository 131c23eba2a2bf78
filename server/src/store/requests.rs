//! Writes that have been proposed, and what became of them.

use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;
use utoipa::ToSchema;

use super::{
    Connection, damaged,
    sql::{number_list, row, rows, run},
};
use crate::{
    error::{Code, Result},
    policy::ids::UserId,
    text::one_of,
    time::Time,
};

const COLUMNS: &str = "id, status, action, reason, proposer, needs_editor, created_at, closed_by, \
                       closed_at, note, revision, asked_by";
/// The length up to which a list reads a request's write, to say whom it is about.
const SHORT_PROPOSAL: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum RequestStatus {
    Pending,
    Approved,
    Declined,
    Withdrawn,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = RequestRecord)]
pub struct Request {
    pub id: i64,
    pub status: RequestStatus,
    /// What the audit trail would call the write.
    #[schema(example = "waiver.grant")]
    pub action: String,
    pub reason: String,
    pub proposer: String,
    /// Otherwise staffing may approve it too.
    pub needs_editor: bool,
    pub created_at: Time,
    pub closed_by: Option<String>,
    pub closed_at: Option<Time>,
    /// Of whoever closed it.
    pub note: Option<String>,
    /// The one that its approval made, if that changed anything.
    pub revision: Option<i64>,
    /// The consultant who made it on their own page.
    #[serde(skip)]
    pub asked_by: Option<UserId>,
}

super::sql::columns! {
    struct RequestRow {
        id: i64,
        status: String,
        action: String,
        reason: String,
        proposer: String,
        needs_editor: i64,
        created_at: i64,
        closed_by: Option<String>,
        closed_at: Option<i64>,
        note: Option<String>,
        revision: Option<i64>,
        asked_by: Option<i64>,
    }
}

impl RequestRow {
    fn read(self) -> Result<Request> {
        Ok(Request {
            id: self.id,
            status: one_of(&self.status).map_err(damaged)?,
            action: self.action,
            reason: self.reason,
            proposer: self.proposer,
            needs_editor: self.needs_editor != 0,
            created_at: Time(self.created_at),
            closed_by: self.closed_by,
            closed_at: self.closed_at.map(Time),
            note: self.note,
            revision: self.revision,
            asked_by: self.asked_by.map(UserId),
        })
    }
}

pub fn no_such_request(id: i64) -> crate::error::Error {
    Code::NotFound.because(format!("there is no request {id}"))
}

pub async fn get(db: &mut Connection, slug: &str, id: i64) -> Result<Request> {
    let query = format!("SELECT {COLUMNS} FROM requests WHERE org = $1 AND id = $2");
    let found: Option<RequestRow> = row(db, AssertSqlSafe(query), [slug.into(), id.into()]).await?;
    found.ok_or_else(|| no_such_request(id))?.read()
}

super::sql::columns! {
    /// A request's write and its baseline, each as JSON.
    pub struct StoredProposal {
        pub proposal: String,
        pub baseline: Option<String>,
    }
}

pub async fn proposal(db: &mut Connection, slug: &str, id: i64) -> Result<StoredProposal> {
    let query = "SELECT proposal, baseline FROM requests WHERE org = $1 AND id = $2";
    let found = row(db, query, [slug.into(), id.into()]).await?;
    found.ok_or_else(|| no_such_request(id))
}

/// The id, the write and the baseline of each of these requests whose write is short.
pub async fn short_proposals(
    db: &mut Connection,
    slug: &str,
    requests: &[Request],
) -> Result<Vec<(i64, String, Option<String>)>> {
    let query = format!(
        "SELECT id, proposal, baseline FROM requests WHERE org = $1 AND id IN ({}) AND \
         length(proposal) <= {SHORT_PROPOSAL}",
        number_list(requests.iter().map(|request| request.id))
    );
    rows(db, AssertSqlSafe(query), [slug.into()]).await
}

/// The organization and the id of each pending request that release 0.2 stored.
pub async fn without_baseline(db: &mut Connection) -> Result<Vec<(String, i64)>> {
    let query = "SELECT org, id FROM requests WHERE status = 'pending' AND baseline IS NULL";
    rows(db, query, []).await
}

/// Gives a request a baseline unless it has one, so the first of several starting replicas wins.
pub async fn add_baseline(
    tx: &mut Connection,
    slug: &str,
    id: i64,
    baseline: String,
) -> Result<()> {
    let query = "UPDATE requests SET baseline = $3 WHERE org = $1 AND id = $2 AND baseline IS NULL";
    run(tx, query, [slug.into(), id.into(), baseline.into()])
        .await
        .map(drop)
}

/// The requests before an id, the newest first.
pub async fn list(
    db: &mut Connection,
    slug: &str,
    status: Option<RequestStatus>,
    before: i64,
    limit: usize,
) -> Result<Vec<Request>> {
    let query = format!(
        "SELECT {COLUMNS} FROM requests WHERE org = $1 AND status = coalesce($2, status) AND id < $3 \
         ORDER BY id DESC LIMIT $4"
    );
    let status = status.map(|status| status.to_string());
    let cells = [slug.into(), status.into(), before.into(), limit.into()];
    let found: Vec<RequestRow> = rows(db, AssertSqlSafe(query), cells).await?;
    found.into_iter().map(RequestRow::read).collect()
}

/// The requests whose proposer matches a `LIKE` pattern: pending ones first, then the newest.
pub async fn of_proposer(
    db: &mut Connection,
    slug: &str,
    pattern: &str,
    limit: usize,
) -> Result<Vec<Request>> {
    let query = format!(
        "SELECT {COLUMNS} FROM requests WHERE org = $1 AND proposer LIKE $2 ORDER BY \
         CASE status WHEN 'pending' THEN 0 ELSE 1 END, id DESC LIMIT $3"
    );
    let found: Vec<RequestRow> = rows(
        db,
        AssertSqlSafe(query),
        [slug.into(), pattern.into(), limit.into()],
    )
    .await?;
    found.into_iter().map(RequestRow::read).collect()
}

/// The pending requests that were made on consultants' own pages.
pub async fn pending_of_consultants(db: &mut Connection, slug: &str) -> Result<Vec<Request>> {
    let query = format!(
        "SELECT {COLUMNS} FROM requests WHERE org = $1 AND status = 'pending' AND asked_by IS NOT NULL"
    );
    let found: Vec<RequestRow> = rows(db, AssertSqlSafe(query), [slug.into()]).await?;
    found.into_iter().map(RequestRow::read).collect()
}

/// The requests that were approved between two moments, inclusive, the oldest first.
pub async fn approved(
    db: &mut Connection,
    slug: &str,
    from: Time,
    to: Time,
) -> Result<Vec<Request>> {
    let query = format!(
        "SELECT {COLUMNS} FROM requests WHERE org = $1 AND status = 'approved' AND closed_at >= $2 AND \
         closed_at <= $3 ORDER BY closed_at, id"
    );
    let found: Vec<RequestRow> = rows(
        db,
        AssertSqlSafe(query),
        [slug.into(), from.into(), to.into()],
    )
    .await?;
    found.into_iter().map(RequestRow::read).collect()
}

pub async fn pending_count(db: &mut Connection, slug: &str) -> Result<i64> {
    let query = "SELECT count(*) FROM requests WHERE org = $1 AND status = 'pending'";
    Ok(row(db, query, [slug.into()])
        .await?
        .map_or(0, |(count,)| count))
}

/// The id for a new request. `tx` must hold the organization's lock.
pub async fn next_id(tx: &mut Connection, slug: &str) -> Result<i64> {
    let query = "SELECT coalesce(max(id), 0) + 1 FROM requests WHERE org = $1";
    Ok(row(tx, query, [slug.into()]).await?.map_or(1, |(id,)| id))
}

pub async fn add(
    tx: &mut Connection,
    slug: &str,
    request: &Request,
    stored: StoredProposal,
) -> Result<()> {
    let query = "INSERT INTO requests (org, id, status, action, reason, proposer, needs_editor, created_at, \
                 proposal, baseline, asked_by) VALUES ($1, $2, 'pending', $3, $4, $5, $6, $7, $8, $9, $10)";
    let cells = [
        slug.into(),
        request.id.into(),
        request.action.as_str().into(),
        request.reason.as_str().into(),
        request.proposer.as_str().into(),
        request.needs_editor.into(),
        request.created_at.into(),
        stored.proposal.into(),
        stored.baseline.into(),
        request.asked_by.map(|user| user.0).into(),
    ];
    run(tx, query, cells).await.map(drop)
}

pub async fn close(tx: &mut Connection, slug: &str, request: &Request) -> Result<()> {
    let query = "UPDATE requests SET status = $3, closed_by = $4, closed_at = $5, note = $6, revision = $7 \
                 WHERE org = $1 AND id = $2";
    let cells = [
        slug.into(),
        request.id.into(),
        request.status.to_string().into(),
        request.closed_by.as_deref().into(),
        request.closed_at.into(),
        request.note.as_deref().into(),
        request.revision.into(),
    ];
    run(tx, query, cells).await.map(drop)
}
