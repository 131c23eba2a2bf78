//! The mail that waits in the outbox.

use foldhash::HashMap;
use sqlx::AssertSqlSafe;

use super::{
    Connection, sql,
    sql::{row, rows, run},
};
use crate::{auth::secrets, error::Result, time::Time};

#[derive(Clone, Debug)]
pub struct Letter {
    pub recipient: String,
    pub subject: String,
    pub body: String,
}

#[derive(Clone, Debug)]
pub enum Mail {
    /// The id of a notice. Its text is written when it is sent, and its row stays for reminders.
    Notice(i64),
    Letter(Letter),
}

pub struct WaitingMail {
    pub id: String,
    pub org: String,
    pub mail: Mail,
    pub times_sent: i64,
    /// The attempts since the mail was last sent, including the current attempt.
    pub attempts: i64,
}

/// Why the last attempt to send a mail failed.
pub struct Failure {
    pub cause: String,
    /// Whether the mail server said no for good, or the address is one that no server takes.
    pub is_refusal: bool,
}

/// What has become of a notice's mail so far.
pub struct Progress {
    pub times_sent: i64,
    /// Unknown for mail that an earlier release sent.
    pub sent_at: Option<Time>,
    pub failure: Option<Failure>,
    /// When the mail is next due.
    pub next_at: Time,
}

super::sql::columns! {
    struct ProgressRow {
        notice: i64,
        times_sent: i64,
        sent_at: Option<i64>,
        failure: Option<String>,
        is_refused: i64,
        next_at: i64,
    }
}

super::sql::columns! {
    struct MailRow {
        id: String,
        org: String,
        notice: Option<i64>,
        recipient: Option<String>,
        subject: Option<String>,
        body: Option<String>,
        times_sent: i64,
        attempts: i64,
    }
}

impl From<MailRow> for WaitingMail {
    fn from(row: MailRow) -> Self {
        let letter = Letter {
            recipient: row.recipient.unwrap_or_default(),
            subject: row.subject.unwrap_or_default(),
            body: row.body.unwrap_or_default(),
        };
        Self {
            id: row.id,
            org: row.org,
            mail: row.notice.map_or(Mail::Letter(letter), Mail::Notice),
            times_sent: row.times_sent,
            attempts: row.attempts,
        }
    }
}

pub async fn enqueue(tx: &mut Connection, slug: &str, all: Vec<Mail>, at: Time) -> Result<()> {
    let batch = secrets::new_id()?;
    let mut cells = Vec::new();

    for (index, mail) in all.iter().enumerate() {
        let (notice, letter) = match mail {
            Mail::Notice(id) => (Some(*id), None),
            Mail::Letter(letter) => (None, Some(letter)),
        };
        cells.extend([
            format!("{batch}{index:07}").into(),
            slug.into(),
            notice.into(),
            letter.map(|letter| letter.recipient.as_str()).into(),
            letter.map(|letter| letter.subject.as_str()).into(),
            letter.map(|letter| letter.body.as_str()).into(),
            at.into(),
            0_i64.into(),
            0_i64.into(),
            at.into(),
        ]);
    }

    let columns = [
        "id",
        "org",
        "notice",
        "recipient",
        "subject",
        "body",
        "created_at",
        "times_sent",
        "attempts",
        "next_at",
    ];
    sql::insert(tx, "mail", &columns, cells).await
}

pub async fn has_due(db: &mut Connection, now: Time) -> Result<bool> {
    let query = "SELECT id FROM mail WHERE next_at <= $1 LIMIT 1";
    Ok(row::<(String,), 1>(db, query, [now.into()])
        .await?
        .is_some())
}

/// Claims a mail that is due, until `lease`. If this process dies, the mail falls due again then.
/// Mail that has not failed goes first, since each failure may pause all mail.
pub async fn claim(tx: &mut Connection, now: Time, lease: Time) -> Result<Option<WaitingMail>> {
    // `+ 0` keeps the database from finding the row by its time, among the whole backlog.
    let query = "UPDATE mail SET next_at = $2, attempts = attempts + 1 WHERE next_at + 0 <= $1 AND \
                 id = coalesce((SELECT id FROM mail WHERE attempts = 0 AND next_at <= $1 ORDER BY \
                 next_at, id LIMIT 1), (SELECT id FROM mail WHERE next_at <= $1 ORDER BY next_at \
                 LIMIT 1)) RETURNING id, org, notice, recipient, subject, body, times_sent, attempts";
    let found: Option<MailRow> = row(tx, query, [now.into(), lease.into()]).await?;
    Ok(found.map(WaitingMail::from))
}

pub async fn postpone(
    tx: &mut Connection,
    id: &str,
    next_at: Time,
    failure: Option<Failure>,
) -> Result<()> {
    let query = "UPDATE mail SET next_at = $2, failure = $3, is_refused = $4 WHERE id = $1";
    let is_refused = failure.as_ref().is_some_and(|it| it.is_refusal);
    let cause = failure.map(|it| it.cause);
    let cells = [id.into(), next_at.into(), cause.into(), is_refused.into()];
    run(tx, query, cells).await.map(drop)
}

/// Records that a notice has been sent, and schedules its reminder.
pub async fn remind(tx: &mut Connection, id: &str, now: Time, next_at: Time) -> Result<()> {
    let query = "UPDATE mail SET sent_at = $2, next_at = $3, attempts = 0, times_sent = times_sent + 1, \
                 failure = NULL, is_refused = 0 WHERE id = $1";
    run(tx, query, [id.into(), now.into(), next_at.into()])
        .await
        .map(drop)
}

/// The condition that a row is the mail of one of these notices, in the organization `$1`.
fn is_of(notices: &[i64]) -> String {
    let numbers: Vec<_> = notices.iter().map(i64::to_string).collect();
    format!("org = $1 AND notice IN ({})", numbers.join(","))
}

/// The progress of those of the notices whose mail has been queued.
pub async fn progress(
    db: &mut Connection,
    slug: &str,
    notices: &[i64],
) -> Result<HashMap<i64, Progress>> {
    if notices.is_empty() {
        return Ok(HashMap::default());
    }
    let query = format!(
        "SELECT notice, times_sent, sent_at, failure, is_refused, next_at FROM mail WHERE {}",
        is_of(notices)
    );
    let found: Vec<ProgressRow> = rows(db, AssertSqlSafe(query), [slug.into()]).await?;

    let read = |row: ProgressRow| {
        let is_refusal = row.is_refused != 0;
        let progress = Progress {
            times_sent: row.times_sent,
            sent_at: row.sent_at.map(Time),
            failure: row.failure.map(|cause| Failure { cause, is_refusal }),
            next_at: Time(row.next_at),
        };
        (row.notice, progress)
    };
    Ok(found.into_iter().map(read).collect())
}

/// Makes the queued mail of these notices due now, as if it had never failed.
pub async fn hasten(tx: &mut Connection, slug: &str, notices: &[i64], now: Time) -> Result<()> {
    if notices.is_empty() {
        return Ok(());
    }
    let query = format!(
        "UPDATE mail SET next_at = $2, attempts = 0, failure = NULL, is_refused = 0 WHERE {}",
        is_of(notices)
    );
    run(tx, AssertSqlSafe(query), [slug.into(), now.into()])
        .await
        .map(drop)
}

pub async fn remove(tx: &mut Connection, id: &str) -> Result<()> {
    run(tx, "DELETE FROM mail WHERE id = $1", [id.into()])
        .await
        .map(drop)
}
