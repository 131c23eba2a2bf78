//! Sending the outbox, signed as Standard Webhooks specifies.

use std::{
    collections::HashSet,
    sync::{Arc, OnceLock},
    time::{Duration, UNIX_EPOCH},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use futures_util::future::join_all;
use hmac::{Hmac, KeyInit, Mac};
use parking_lot::Mutex;
use reqwest::{
    StatusCode,
    dns::{Addrs, Name, Resolve, Resolving},
    header::RETRY_AFTER,
};

use super::{
    outbound,
    webhooks::{SECRET_PREFIX, TargetError, WebhookTargets, check_target, is_public},
};
use crate::{
    error::Result,
    service::{Service, clock, limits::fair_semaphore::FairSemaphore},
    store::{
        Connection,
        outbox::{self, OutboxMessage, Webhook},
    },
    time::Time,
};

const TIMEOUT: Duration = Duration::from_secs(20);
const LEASE_SECONDS: i64 = 30;
/// The most connections to one receiver, for one organization, and in all. Each is an open file, and
/// the server needs most of its 1,024 for checks.
const OF_WEBHOOK: usize = 16;
const OF_ORGANIZATION: usize = 32;
const OF_SERVER: usize = 64;
/// An idle connection is an open file too.
const IDLE: Duration = Duration::from_secs(1);
/// With the back-off, this many attempts take about five days.
const MAX_ATTEMPTS: i64 = 28;
const LONGEST_PAUSE_SECONDS: i64 = 6 * 3600;
const LONGEST_RETRY_AFTER_SECONDS: u64 = 24 * 3600;

/// Why an attempt failed. The log of deliveries shows it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Undelivered {
    #[error(transparent)]
    Target(#[from] TargetError),
    #[error("the secret is damaged")]
    DamagedSecret,
    #[error("{0}")]
    Connection(String),
    #[error("{0}")]
    Refused(StatusCode),
    #[error("{status}, with Retry-After until {until}")]
    Postponed { status: StatusCode, until: Time },
    #[error("410 Gone, so the webhook is disabled")]
    Gone,
}

pub struct WebhookSender {
    targets: WebhookTargets,
    client: OnceLock<Result<reqwest::Client, Undelivered>>,
    /// The ids of the webhooks that a task is delivering to now.
    busy: Mutex<HashSet<String>>,
    connections: FairSemaphore,
}

/// A resolver that refuses addresses which are not public. The connection uses the very addresses
/// that were checked, so a name cannot be pointed elsewhere in between.
struct PublicOnly;

impl Resolve for PublicOnly {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            if !addresses.iter().all(|address| is_public(address.ip())) {
                return Err("the name leads to an address that is not public".into());
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

fn signature(secret: &str, id: &str, timestamp: i64, body: &str) -> Option<String> {
    let key = STANDARD.decode(secret.strip_prefix(SECRET_PREFIX)?).ok()?;
    let mac = Hmac::<sha2::Sha256>::new_from_slice(&key)
        .ok()?
        .chain_update(format!("{id}.{timestamp}.{body}"));
    Some(format!(
        "v1,{}",
        STANDARD.encode(mac.finalize().into_bytes())
    ))
}

fn root_cause(error: reqwest::Error) -> Undelivered {
    Undelivered::Connection(outbound::root_cause(&error.without_url()))
}

impl WebhookSender {
    pub fn new(targets: WebhookTargets) -> Self {
        Self {
            targets,
            client: OnceLock::new(),
            busy: Mutex::default(),
            connections: FairSemaphore::new(OF_SERVER, OF_ORGANIZATION),
        }
    }

    fn client(&self) -> Result<reqwest::Client, Undelivered> {
        let build = || {
            let builder = outbound::client(TIMEOUT).no_proxy().pool_idle_timeout(IDLE);
            let builder = match self.targets {
                WebhookTargets::Any => builder,
                WebhookTargets::PublicOnly => builder.dns_resolver(PublicOnly),
            };
            builder.build().map_err(root_cause)
        };
        self.client.get_or_init(build).clone()
    }

    async fn send(
        &self,
        hook: &Webhook,
        message: &OutboxMessage,
    ) -> Result<StatusCode, Undelivered> {
        let url = check_target(&hook.url, self.targets)?;
        let timestamp = clock::now().seconds();
        let request = self
            .client()?
            .post(url)
            .header("content-type", "application/json")
            .header("webhook-id", &message.id)
            .header("webhook-timestamp", timestamp)
            .header(
                "webhook-signature",
                signature(&hook.secret, &message.id, timestamp, &message.body)
                    .ok_or(Undelivered::DamagedSecret)?,
            );

        let response = request
            .body(message.body.clone())
            .send()
            .await
            .map_err(root_cause)?;
        let asked = response.headers().get(RETRY_AFTER);
        let until = asked.and_then(|value| retry_after(value.to_str().ok()?, clock::now()));

        match (response.status(), until) {
            (status, _) if status.is_success() => Ok(status),
            (StatusCode::GONE, _) => Err(Undelivered::Gone),
            (status, Some(until)) => Err(Undelivered::Postponed { status, until }),
            (status, None) => Err(Undelivered::Refused(status)),
        }
    }
}

/// Parses a `Retry-After` header, which holds either seconds or a date.
fn retry_after(text: &str, now: Time) -> Option<Time> {
    let until_date = || {
        let date = httpdate::parse_http_date(text)
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?;
        Some(date.as_secs().saturating_sub(now.seconds().unsigned_abs()))
    };
    let seconds = text.trim().parse().ok().or_else(until_date)?;
    Some(now.plus_seconds(seconds.min(LONGEST_RETRY_AFTER_SECONDS) as i64))
}

impl Service {
    /// Starts a task for each webhook with messages due, so that a slow receiver delays no other.
    pub(in crate::service) async fn dispatch(
        self: Arc<Self>,
        courier: Arc<WebhookSender>,
    ) -> Result<()> {
        // A halted server sends nothing: a database that has gone back would repeat old events.
        if self.halt.require_none().is_err() {
            return Ok(());
        }

        let mut db = self.store.reader().await?;
        for hook in outbox::webhooks(&mut db, None).await? {
            if !outbox::has_due(&mut db, &hook.id, clock::now()).await?
                || !courier.busy.lock().insert(hook.id.clone())
            {
                continue;
            }

            let service = self.clone();
            let courier = courier.clone();

            self.tasks.spawn(async move {
                if let Some(Err(error)) = service
                    .stopping
                    .run_until_cancelled(service.deliver(&courier, &hook))
                    .await
                {
                    tracing::warn!(%error, webhook = hook.id, "cannot work through the outbox");
                }
                courier.busy.lock().remove(&hook.id);
            });
        }

        Ok(())
    }

    /// Sends batches until none is due, a whole batch fails, or the receiver asks for a pause.
    async fn deliver(&self, courier: &WebhookSender, hook: &Webhook) -> Result<()> {
        // A receiver gets more than one connection only once it has taken a message.
        let mut count = 1;
        loop {
            let connections = courier.connections.take(&hook.org, count, Duration::MAX);
            let _connections = connections.await;

            let mut tx = self.store.begin().await?;
            let now = clock::now();
            if !outbox::has_due(&mut tx, &hook.id, now).await? {
                return tx.commit().await;
            }
            let lease = now.plus_seconds(LEASE_SECONDS);
            let messages = outbox::claim(&mut tx, &hook.id, now, lease, count).await?;
            tx.commit().await?;

            let outcomes =
                join_all(messages.iter().map(|message| courier.send(hook, message))).await;
            let mut tx = self.store.begin().await?;
            for (message, outcome) in messages.iter().zip(&outcomes) {
                settle(&mut tx, hook, message, outcome).await?;
            }
            tx.commit().await?;

            if !outcomes.iter().any(Result::is_ok) {
                return Ok(());
            }
            count = OF_WEBHOOK;
        }
    }
}

/// Logs an attempt and schedules any retry. Pauses or disables the webhook if the receiver asks.
async fn settle(
    tx: &mut Connection,
    hook: &Webhook,
    message: &OutboxMessage,
    outcome: &Result<StatusCode, Undelivered>,
) -> Result<()> {
    let now = clock::now();
    let pause = 3_i64
        .saturating_pow(message.attempts as u32 - 1)
        .min(LONGEST_PAUSE_SECONDS);
    let mut retry_at = now.plus_seconds(pause);

    match outcome {
        Err(Undelivered::Gone) => outbox::disable_webhook(tx, &hook.id, now).await?,
        Err(Undelivered::Postponed { until, .. }) => {
            outbox::pause_webhook(tx, &hook.id, *until).await?;
            retry_at = retry_at.max(*until);
        }
        _ => {}
    }

    let next_at = (outcome.is_err() && message.attempts < MAX_ATTEMPTS).then_some(retry_at);
    outbox::settle(tx, message, now, outcome, next_at).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_a_day_away() {
        let now: Time = "2026-01-01T00:00:00Z".parse().unwrap();
        let seconds = |text| retry_after(text, now).map(|until| until.seconds() - now.seconds());

        assert_eq!(seconds("120"), Some(120));
        assert_eq!(seconds("Thu, 01 Jan 2026 00:10:00 GMT"), Some(600));
        assert_eq!(seconds("Wed, 01 Jan 2025 00:10:00 GMT"), Some(0));
        assert_eq!(seconds("18446744073709551615"), Some(86_400));
        assert_eq!(seconds("-5"), None);
        assert_eq!(seconds("soon"), None);
    }
}
