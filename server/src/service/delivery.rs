//! Sending the outbox, signed as Standard Webhooks specifies.

use std::{
    collections::HashSet,
    sync::{Arc, OnceLock},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use parking_lot::Mutex;
use reqwest::{
    StatusCode,
    dns::{Addrs, Name, Resolve, Resolving},
};

use super::{
    Service, clock,
    webhooks::{SECRET_PREFIX, TargetError, WebhookTargets, check_target, is_public},
};
use crate::{
    error::Result,
    store::{
        outbox,
        outbox::{OutboxMessage, Webhook},
    },
    text::excerpt,
};

const TIMEOUT: Duration = Duration::from_secs(10);
const LEASE_SECONDS: i64 = 20;
/// With the back-off, about five days.
const MOST_ATTEMPTS: i64 = 28;
const LONGEST_PAUSE_SECONDS: i64 = 6 * 3600;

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
}

pub struct WebhookSender {
    targets: WebhookTargets,
    client: OnceLock<Result<reqwest::Client, Undelivered>>,
    /// The webhooks that are being served now.
    busy: Mutex<HashSet<String>>,
}

/// Judges the very addresses that the connection uses, so that a name cannot change in between.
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
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
        error.source()
    });
    Undelivered::Connection(excerpt(
        &causes.last().map(ToString::to_string).unwrap_or_default(),
    ))
}

impl WebhookSender {
    pub fn new(targets: WebhookTargets) -> Self {
        Self {
            targets,
            client: OnceLock::new(),
            busy: Mutex::default(),
        }
    }

    fn client(&self) -> Result<reqwest::Client, Undelivered> {
        let build = || {
            // An error means that one is installed already.
            #[allow(
                deprecated,
                reason = "ring lacks post-quantum key exchange, but keeps the build lean"
            )]
            let _ = rustls::crypto::ring::default_provider().install_default();
            let builder = reqwest::Client::builder()
                .no_proxy()
                .redirect(reqwest::redirect::Policy::none())
                .timeout(TIMEOUT)
                .user_agent("latticegate");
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

        let status = request
            .body(message.body.clone())
            .send()
            .await
            .map_err(root_cause)?
            .status();

        if status.is_success() {
            Ok(status)
        } else {
            Err(Undelivered::Refused(status))
        }
    }
}

impl Service {
    /// Each webhook is served by a task of its own, so that a slow receiver delays no other.
    pub(super) async fn dispatch(self: Arc<Self>, courier: Arc<WebhookSender>) -> Result<()> {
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

    /// Goes on for as long as the receiver takes something.
    async fn deliver(&self, courier: &WebhookSender, hook: &Webhook) -> Result<()> {
        loop {
            let mut tx = self.store.begin().await?;
            let messages = outbox::claim(
                &mut tx,
                &hook.id,
                clock::now(),
                clock::now().plus_seconds(LEASE_SECONDS),
            )
            .await?;
            tx.commit().await?;

            let outcomes = futures_util::future::join_all(
                messages.iter().map(|message| courier.send(hook, message)),
            )
            .await;
            let mut tx = self.store.begin().await?;
            let now = clock::now();

            for (message, outcome) in messages.iter().zip(&outcomes) {
                let pause = 3_i64
                    .saturating_pow(message.attempts as u32 - 1)
                    .min(LONGEST_PAUSE_SECONDS);
                let next_at = (outcome.is_err() && message.attempts < MOST_ATTEMPTS)
                    .then(|| now.plus_seconds(pause));
                outbox::settle(&mut tx, message, now, outcome, next_at).await?;
            }

            tx.commit().await?;
            if !outcomes.iter().any(Result::is_ok) {
                return Ok(());
            }
        }
    }
}
