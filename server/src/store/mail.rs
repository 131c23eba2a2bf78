//! The mail that waits in the outbox.

use super::{
    Connection, sql,
    sql::{row, run},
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

pub async fn postpone(tx: &mut Connection, id: &str, next_at: Time) -> Result<()> {
    let query = "UPDATE mail SET next_at = $2 WHERE id = $1";
    run(tx, query, [id.into(), next_at.into()]).await.map(drop)
}

/// Records that a notice has been sent, and schedules its reminder.
pub async fn remind(tx: &mut Connection, id: &str, next_at: Time) -> Result<()> {
    let query =
        "UPDATE mail SET next_at = $2, attempts = 0, times_sent = times_sent + 1 WHERE id = $1";
    run(tx, query, [id.into(), next_at.into()]).await.map(drop)
}

pub async fn remove(tx: &mut Connection, id: &str) -> Result<()> {
    run(tx, "DELETE FROM mail WHERE id = $1", [id.into()])
        .await
        .map(drop)
}
