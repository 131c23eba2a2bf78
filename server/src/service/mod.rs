//! Use cases: authorize the caller, lock, validate, commit, publish.

pub mod accounts;
mod check;
pub mod clock;
mod demo;
pub mod directory;
pub mod downloads;
pub mod enforcement;
pub mod limits;
pub mod metrics;
pub mod mirrors;
pub mod notices;
pub mod outbox;
pub mod own_page;
pub mod plan;
mod replica;
pub mod requests;
pub mod trail;
pub mod write;

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use ipnet::IpNet;
use tokio::{sync::Notify, time::timeout};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use self::{
    accounts::{provider::Provider, sessions::SignInGate, tokens::Tokens},
    clock::Confirmation,
    limits::{
        memory::Memory,
        turns::{Turn, Turns},
    },
    metrics::Metrics,
    mirrors::lease::MirrorQueues,
    outbox::{delivery::WebhookSender, mail::Mailer, webhooks::WebhookTargets},
    replica::{OrgSlot, dispute::Dispute, halt::Halt},
    trail::decisions::DecisionLog,
};
pub use self::{
    check::{MAX_BATCH, QUICK},
    limits::turns::Work,
};
use crate::{
    auth::{Caller, Permission, Role},
    error::{Code, Error, Result},
    policy::Org,
    store::Store,
    text::quoted,
    time::Time,
};

/// How long shutdown waits for the writes under way, and then again for the decision log.
const STOP_TIMEOUT: Duration = Duration::from_secs(4);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Config {
    /// The address that users see, without a trailing slash.
    pub public_url: String,
    pub max_staleness: Duration,
    /// Zero keeps decisions for ever.
    pub decision_retention_days: u32,
    pub webhook_targets: WebhookTargets,
    /// The memory cap, in bytes.
    pub max_request_memory: Option<usize>,
    /// The proxies whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub mailer: Option<Mailer>,
    pub provider: Option<Provider>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            public_url: String::new(),
            max_staleness: Duration::from_secs(5),
            decision_retention_days: 90,
            webhook_targets: WebhookTargets::PublicOnly,
            max_request_memory: None,
            trusted_proxies: Vec::new(),
            mailer: None,
            provider: None,
        }
    }
}

pub struct Service {
    pub config: Config,
    pub metrics: Metrics,
    pub memory: Memory,
    store: Store,
    slots: ArcSwap<HashMap<String, Arc<OrgSlot>>>,
    tokens: Tokens,
    /// When the tokens and the list of organizations were last known to be current.
    confirmed: Confirmation,
    /// Why the last poll failed, if it did.
    poll_failure: parking_lot::Mutex<Option<String>>,
    /// Wakes the poll early.
    news: Notify,
    halt: Halt,
    dispute: parking_lot::Mutex<Option<Dispute>>,
    decisions: DecisionLog,
    gate: SignInGate,
    turns: Turns,
    mirror_queues: MirrorQueues,
    tasks: TaskTracker,
    stopping: CancellationToken,
}

impl Service {
    /// Loads no organization until one is asked for, or until [`Self::start`].
    pub fn new(store: Store, config: Config) -> Arc<Self> {
        let service = Self {
            memory: Memory::new(config.max_request_memory),
            config,
            metrics: Metrics::new(),
            store,
            slots: ArcSwap::default(),
            tokens: Tokens::default(),
            confirmed: Confirmation::default(),
            poll_failure: parking_lot::Mutex::default(),
            news: Notify::new(),
            halt: Halt::default(),
            dispute: parking_lot::Mutex::default(),
            decisions: DecisionLog::default(),
            gate: SignInGate::new(),
            turns: Turns::new(),
            mirror_queues: MirrorQueues::default(),
            tasks: TaskTracker::new(),
            stopping: CancellationToken::new(),
        };
        Arc::new(service)
    }

    /// Loads everything, and starts the work that goes on beside requests.
    pub async fn start(self: &Arc<Self>) -> Result<()> {
        self.load_all().await?;
        self.repeat(Duration::from_millis(2), Self::poll);
        // The first round comes before any request is served. Later ones are for a restored backup.
        if let Err(error) = self.clone().add_missing_baselines().await {
            tracing::warn!(%error, "cannot yet read the requests of release 0.2");
        }
        self.repeat(Duration::from_secs(30), Self::add_missing_baselines);
        if self.store.is_postgres() {
            self.repeat(Duration::from_secs(1), |service| async move {
                service.store.listen(&service.news).await
            });
        }
        self.repeat(Duration::from_millis(250), |service| async move {
            service.flush_decisions().await
        });
        self.repeat(Duration::from_secs(30), |service| async move {
            service.save_token_use().await
        });
        self.repeat(Duration::from_secs(30), Self::announce_lapses);
        self.repeat(Duration::from_secs(30), |service| async move {
            service.warn_of_slow_clock();
            Ok(())
        });

        self.repeat(Duration::from_secs(3600), |service| async move {
            service
                .store
                .prune(clock::now(), service.config.decision_retention_days)
                .await
        });

        let courier = Arc::new(WebhookSender::new(self.config.webhook_targets));
        self.repeat(Duration::from_millis(500), move |service| {
            service.dispatch(courier.clone())
        });
        self.repeat(Duration::from_millis(250), Self::watch_mirrors);
        if self.config.mailer.is_some() {
            self.repeat(Duration::from_millis(500), Self::send_mail);
        }
        Ok(())
    }

    fn repeat<F: Future<Output = Result<()>> + Send>(
        self: &Arc<Self>,
        pause: Duration,
        job: impl Fn(Arc<Self>) -> F + Send + Sync + 'static,
    ) {
        let service = self.clone();
        self.tasks.spawn(async move {
            let work = async {
                loop {
                    if let Err(error) = job(service.clone()).await {
                        tracing::warn!(%error, "background work failed, and will be tried again");
                    }
                    tokio::time::sleep(pause).await;
                }
            };
            service.stopping.run_until_cancelled(work).await;
        });
    }

    /// Waits for writes under way, and saves what is only in memory.
    pub async fn stop(&self) -> Result<()> {
        self.stopping.cancel();
        self.tasks.close();
        if timeout(STOP_TIMEOUT, self.tasks.wait()).await.is_err() {
            tracing::warn!("some writes did not finish in time; each is made whole or not at all");
        }

        let save = async {
            self.flush_decisions().await?;
            self.save_token_use().await
        };
        timeout(STOP_TIMEOUT, save).await.map_err(|_| {
            Code::Unavailable.because("the database did not take the newest decisions in time")
        })??;
        let _ = timeout(CLOSE_TIMEOUT, self.store.close()).await;
        Ok(())
    }

    /// The caller's organizations, by slug.
    pub fn organizations(&self, caller: &Caller) -> Vec<(Arc<Org>, Role)> {
        let slots = self.slots.load();
        let mut orgs: Vec<_> = slots
            .iter()
            .filter_map(|(slug, slot)| Some((slot.org(), caller.role_in(slug)?)))
            .collect();
        orgs.retain(|(org, _)| org.version.revision > 0);
        orgs.sort_by(|a, b| a.0.slug.cmp(&b.0.slug));
        orgs
    }

    /// Another tenant's organization is as absent as one that does not exist.
    pub async fn tenant(self: &Arc<Self>, caller: Arc<Caller>, slug: &str) -> Result<Tenant> {
        let absent = || Error::not_found("organization", slug);
        let role = caller.role_in(slug).ok_or_else(absent)?;
        let known = self
            .slots
            .load()
            .get(slug)
            .filter(|slot| slot.is_loaded())
            .cloned();

        let slot = match known {
            Some(slot) => slot,
            None => self.discover(slug).await?.ok_or_else(absent)?,
        };

        Ok(Tenant {
            service: self.clone(),
            slot,
            caller,
            role,
            kept_turn: OnceLock::new(),
        })
    }

    /// As [`Self::tenant`], but for an admin the first write creates the organization.
    pub async fn tenant_or_new(
        self: &Arc<Self>,
        caller: Arc<Caller>,
        slug: &str,
    ) -> Result<Tenant> {
        match self.tenant(caller.clone(), slug).await {
            Err(error) if error.code == Code::NotFound && caller.is_admin => {
                check_slug(slug)?;
                Ok(Tenant {
                    service: self.clone(),
                    slot: Arc::new(OrgSlot::new(slug)),
                    caller,
                    role: Role::Admin,
                    kept_turn: OnceLock::new(),
                })
            }
            found => found,
        }
    }
}

pub fn check_slug(slug: &str) -> Result<()> {
    let is_allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
    if (1..=63).contains(&slug.len()) && !slug.starts_with('-') && slug.bytes().all(is_allowed) {
        return Ok(());
    }

    let cause = format!(
        "{} cannot be an organization's short name; use up to 63 small letters, digits and \
         hyphens, with no hyphen first",
        quoted(slug)
    );
    Err(Code::Invalid.at("slug", cause))
}

/// One caller's way into one organization, for one request.
#[derive(Clone)]
pub struct Tenant {
    pub service: Arc<Service>,
    slot: Arc<OrgSlot>,
    pub caller: Arc<Caller>,
    pub role: Role,
    kept_turn: OnceLock<Arc<Turn>>,
}

impl Tenant {
    pub fn slug(&self) -> &str {
        &self.slot.slug
    }

    /// The organization as it is now, and the time at which to judge it.
    pub fn read(&self, permission: Permission) -> Result<(Arc<Org>, Time)> {
        self.role.require(permission)?;
        self.service.require_current(&self.slot)?;
        let org = self.slot.org();
        let now = clock::now_for(&org);
        Ok((org, now))
    }

    /// Asks the database instead of waiting for the next poll.
    pub async fn catch_up(&self) -> Result<()> {
        self.service.follow(&self.slot).await
    }
}
