//! Webhooks, the messages that wait for them, and the log of attempts.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Connection, sql,
    sql::{row, rows, run},
};
use crate::{
    auth::secrets,
    error::Result,
    policy::{
        event::Breach,
        ids::{CompanyId, UserId},
    },
    time::Time,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Webhook {
    pub id: String,
    pub org: String,
    pub url: String,
    #[serde(skip)]
    pub secret: String,
    pub created_at: Time,
    /// When its receiver answered 410. Nothing has been sent to it since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disabled_at: Option<Time>,
}

super::sql::columns! {
    #[derive(Clone, Debug)]
    pub struct OutboxMessage {
        pub id: String,
        pub body: String,
        pub attempts: i64,
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Delivery {
    /// The `webhook-id` header.
    pub message: String,
    pub event: String,
    pub attempt: i64,
    pub at: Time,
    pub delivered: bool,
    pub outcome: String,
    /// When the message is tried next, if it is.
    pub next_at: Option<Time>,
}

/// The webhooks of one organization, or of all organizations if `slug` is `None`.
pub async fn webhooks(db: &mut Connection, slug: Option<&str>) -> Result<Vec<Webhook>> {
    let query = "SELECT id, org, url, secret, created_at, disabled_at FROM webhooks WHERE org = \
                 coalesce($1, org) ORDER BY created_at, id";
    let found: Vec<(_, _, _, _, _, Option<i64>)> = rows(db, query, [slug.into()]).await?;

    Ok(found
        .into_iter()
        .map(|(id, org, url, secret, created_at, disabled_at)| Webhook {
            id,
            org,
            url,
            secret,
            created_at: Time(created_at),
            disabled_at: disabled_at.map(Time),
        })
        .collect())
}

/// Stops all delivery to a webhook, and gives up the messages that wait for it.
pub async fn disable_webhook(tx: &mut Connection, id: &str, at: Time) -> Result<()> {
    let query = "UPDATE webhooks SET disabled_at = coalesce(disabled_at, $2) WHERE id = $1";
    run(tx, query, [id.into(), at.into()]).await?;
    let query = "UPDATE outbox SET next_at = NULL WHERE webhook = $1 AND next_at IS NOT NULL";
    run(tx, query, [id.into()]).await.map(drop)
}

pub async fn pause_webhook(tx: &mut Connection, id: &str, until: Time) -> Result<()> {
    let query =
        "UPDATE webhooks SET paused_until = $2 WHERE id = $1 AND coalesce(paused_until, 0) < $2";
    run(tx, query, [id.into(), until.into()]).await.map(drop)
}

pub async fn add_webhook(tx: &mut Connection, hook: Webhook) -> Result<()> {
    let cells = [
        hook.id.into(),
        hook.org.into(),
        hook.url.into(),
        hook.secret.into(),
        hook.created_at.into(),
    ];
    run(
        tx,
        "INSERT INTO webhooks (id, org, url, secret, created_at) VALUES ($1, $2, $3, $4, $5)",
        cells,
    )
    .await
    .map(drop)
}

pub async fn delete_webhook(tx: &mut Connection, slug: &str, id: &str) -> Result<bool> {
    Ok(run(
        tx,
        "DELETE FROM webhooks WHERE org = $1 AND id = $2",
        [slug.into(), id.into()],
    )
    .await?
        > 0)
}

/// Queues a message to the webhook for each event, which is given as its type and its body.
pub async fn enqueue(
    tx: &mut Connection,
    hook: &Webhook,
    events: &[(&str, String)],
    at: Time,
) -> Result<()> {
    let batch = secrets::new_id()?;
    let mut cells = Vec::new();

    for (index, (event, body)) in events.iter().enumerate() {
        cells.extend([
            format!("msg_{batch}{index:07}").into(),
            hook.id.as_str().into(),
            (*event).into(),
            body.clone().into(),
            at.into(),
            0_i64.into(),
            at.into(),
        ]);
    }

    sql::insert(
        tx,
        "outbox",
        &[
            "id",
            "webhook",
            "event",
            "body",
            "created_at",
            "attempts",
            "next_at",
        ],
        cells,
    )
    .await
}

/// Whether a message is due for a webhook that is neither disabled nor paused.
pub async fn has_due(db: &mut Connection, hook: &str, now: Time) -> Result<bool> {
    let query = "SELECT o.id FROM webhooks w JOIN outbox o ON webhook = w.id WHERE w.id = $1 AND \
                 disabled_at IS NULL AND coalesce(paused_until, 0) <= $2 AND next_at <= $2 LIMIT 1";
    let found: Option<(String,)> = row(db, query, [hook.into(), now.into()]).await?;
    Ok(found.is_some())
}

/// Claims up to `count` due messages until `lease`. If this process dies, they fall due again then.
pub async fn claim(
    tx: &mut Connection,
    hook: &str,
    now: Time,
    lease: Time,
    count: usize,
) -> Result<Vec<OutboxMessage>> {
    // `+ 0` keeps the database from finding the rows by their time, among the whole backlog.
    let query = "UPDATE outbox SET next_at = $3, attempts = attempts + 1 WHERE next_at + 0 <= $2 \
                 AND id IN (SELECT id FROM outbox WHERE webhook = $1 AND next_at <= $2 ORDER BY \
                 next_at, id LIMIT $4) RETURNING id, body, attempts";
    rows(
        tx,
        query,
        [hook.into(), now.into(), lease.into(), count.into()],
    )
    .await
}

pub async fn settle(
    tx: &mut Connection,
    message: &OutboxMessage,
    at: Time,
    outcome: &Result<impl ToString, impl ToString>,
    next_at: Option<Time>,
) -> Result<()> {
    let id = message.id.as_str();
    run(
        tx,
        "UPDATE outbox SET next_at = $2 WHERE id = $1 AND next_at IS NOT NULL",
        [id.into(), next_at.into()],
    )
    .await?;

    let text = outcome
        .as_ref()
        .map_or_else(ToString::to_string, ToString::to_string);
    let query = "INSERT INTO deliveries (message, attempt, webhook, at, is_delivered, outcome) \
                 SELECT id, $2, webhook, $3, $4, $5 FROM outbox WHERE id = $1";

    run(
        tx,
        query,
        [
            id.into(),
            message.attempts.into(),
            at.into(),
            outcome.is_ok().into(),
            text.as_str().into(),
        ],
    )
    .await
    .map(drop)
}

/// A webhook's delivery attempts before the position `(at, message)`, the newest first.
pub async fn deliveries(
    db: &mut Connection,
    hook: &str,
    (at, message): (i64, String),
    limit: usize,
) -> Result<Vec<Delivery>> {
    let query = "SELECT message, event, attempt, at, is_delivered, outcome, next_at FROM \
                 deliveries d JOIN outbox ON id = message WHERE d.webhook = $1 AND (at, message) \
                 < ($2, $3) ORDER BY at DESC, message DESC LIMIT $4";
    let found: Vec<(_, _, _, _, i64, _, Option<i64>)> = rows(
        db,
        query,
        [
            hook.into(),
            at.into(),
            message.as_str().into(),
            limit.into(),
        ],
    )
    .await?;

    let read = |(message, event, attempt, at, delivered, outcome, next_at): (
        _,
        _,
        _,
        _,
        _,
        _,
        Option<_>,
    )| Delivery {
        message,
        event,
        attempt,
        at: Time(at),
        delivered: delivered != 0,
        outcome,
        next_at: next_at.map(Time),
    };
    Ok(found.into_iter().map(read).collect())
}

pub async fn depth(db: &mut Connection) -> Result<i64> {
    Ok(row(
        db,
        "SELECT count(*) FROM outbox JOIN webhooks w ON webhook = w.id WHERE next_at IS NOT NULL \
         AND disabled_at IS NULL",
        [],
    )
    .await?
    .map_or(0, |(count,)| count))
}

/// The breaches that have already been announced.
pub async fn announced_breaches(db: &mut Connection, slug: &str) -> Result<Vec<Breach>> {
    let query = "SELECT user_id, company_id FROM announced_breaches WHERE org = $1";
    let pairs = rows(db, query, [slug.into()]).await?;

    Ok(pairs
        .into_iter()
        .map(|(user, company)| Breach {
            user: UserId(user),
            company: CompanyId(company),
        })
        .collect())
}

pub async fn add_announced(tx: &mut Connection, slug: &str, breach: Breach) -> Result<()> {
    let query = "INSERT INTO announced_breaches (org, user_id, company_id) VALUES ($1, $2, $3)";
    run(
        tx,
        query,
        [slug.into(), breach.user.0.into(), breach.company.0.into()],
    )
    .await
    .map(drop)
}

pub async fn remove_announced(tx: &mut Connection, slug: &str, breach: Breach) -> Result<()> {
    let query =
        "DELETE FROM announced_breaches WHERE org = $1 AND user_id = $2 AND company_id = $3";
    run(
        tx,
        query,
        [slug.into(), breach.user.0.into(), breach.company.0.into()],
    )
    .await
    .map(drop)
}
