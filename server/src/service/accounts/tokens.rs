//! API tokens: making them, revoking them, and knowing a caller by one.

use std::sync::{
    Arc,
    atomic::{AtomicI64, Ordering},
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::access::{AccessWrite, require_org};
use crate::{
    auth::{Caller, Role, Token, secrets},
    error::{Code, Result},
    service::{Service, clock, replica::promptly},
    store::{
        access, access_log,
        state::{self, DatabaseState},
    },
    text::{check_name, quoted},
    time::Time,
};

const TOKEN_PREFIX: &str = "lgt_";

#[derive(Default)]
pub struct Tokens {
    by_hash: ArcSwap<HashMap<[u8; 32], Arc<LiveToken>>>,
    loaded_at: tokio::sync::Mutex<DatabaseState>,
}

struct LiveToken {
    id: String,
    caller: Arc<Caller>,
    expires_at: Option<Time>,
    /// When the token was last used, in seconds. Zero once that has been saved.
    used_at: AtomicI64,
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "wiki", "role": "checker", "org": "integrity"}))]
pub struct NewToken {
    pub name: Option<String>,
    pub role: Role,
    /// Needed by every role but `admin`.
    pub org: Option<String>,
    pub expires_at: Option<Time>,
}

impl NewToken {
    /// Finds the faults that need no database.
    pub fn check(&self) -> Result<()> {
        if let Some(name) = &self.name {
            check_name(name).map_err(|cause| Code::Invalid.at("name", cause))?;
        }
        match (self.role, &self.org) {
            (Role::Admin, Some(_)) => {
                let cause = "an admin's token is for the whole service; name no organization";
                return Err(Code::Invalid.at("org", cause));
            }
            (Role::Admin, None) | (_, Some(_)) => {}
            (role, None) => {
                let cause = format!("a token of the {role} role needs an organization");
                return Err(Code::Invalid.at("org", cause));
            }
        }
        if self.expires_at.is_some_and(|end| end <= clock::now()) {
            return Err(Code::Invalid.at("expires_at", "this time has passed"));
        }
        Ok(())
    }
}

pub fn new_secret() -> Result<String> {
    secrets::new_secret(TOKEN_PREFIX)
}

impl Service {
    /// Also stops this server, or lets it go on, by what the database says of itself.
    pub(in crate::service) async fn follow_tokens(&self) -> Result<()> {
        let mut loaded = self.tokens.loaded_at.lock().await;
        let state = state::read(&mut *self.store.watcher().await?).await?;
        if state == *loaded {
            return self.judge(&state);
        }

        let mut db = self.store.watcher_snapshot().await?;
        let state = state::read(&mut db).await?;
        self.judge(&state)?;
        let may_follow = state.accepted_at > loaded.accepted_at
            || access_log::has(&mut db, loaded.access_revision, &loaded.access_head).await?;
        if !may_follow {
            let cause = format!(
                "a server has seen entry {} of the access log, which the database lacks",
                loaded.access_revision
            );
            return Err(self.dispute(cause, loaded.accepted_at));
        }

        let known = self.tokens.by_hash.load_full();
        let live = access::tokens(&mut db)
            .await?
            .into_iter()
            .filter(|(_, token)| token.revoked_at.is_none())
            .filter_map(|(hash, token)| {
                let hash: [u8; 32] = hex::decode(hash).ok()?.try_into().ok()?;
                let new = || {
                    Arc::new(LiveToken {
                        caller: Arc::new(token.caller()),
                        id: token.id,
                        expires_at: token.expires_at,
                        used_at: AtomicI64::new(0),
                    })
                };
                Some((hash, known.get(&hash).cloned().unwrap_or_else(new)))
            });

        self.tokens.by_hash.store(Arc::new(live.collect()));
        *loaded = state;
        db.commit().await
    }

    pub async fn authenticate(&self, secret: &str) -> Result<Arc<Caller>> {
        self.require_fresh(&self.confirmed)?;
        self.identify(secret).await
    }

    /// Finds a token's caller, however stale the tokens are. Only for what an outage must not hide.
    pub async fn identify(&self, secret: &str) -> Result<Arc<Caller>> {
        let hash = secrets::hash(secret);
        let now = clock::now();
        let find = || {
            let tokens = self.tokens.by_hash.load();
            let token = tokens
                .get(&hash)
                .filter(|token| token.expires_at.is_none_or(|end| now < end))?;
            if token.used_at.load(Ordering::Relaxed) != now.seconds() {
                token.used_at.store(now.seconds(), Ordering::Relaxed);
            }
            Some(token.caller.clone())
        };
        if let Some(caller) = find() {
            return Ok(caller);
        }

        // Another process may have made it a moment ago. A queue of guesses must not delay the
        // poll.
        if secret.starts_with(TOKEN_PREFIX) {
            let _turn = self.gate.lookups.acquire().await;
            Box::pin(promptly(self.follow_tokens())).await?;
        }
        find().ok_or_else(|| {
            Code::Unauthenticated.because("this token is unknown, expired or revoked")
        })
    }

    pub(in crate::service) async fn save_token_use(&self) -> Result<()> {
        let tokens = self.tokens.by_hash.load_full();
        let used: Vec<_> = tokens
            .values()
            .map(|token| (token, token.used_at.load(Ordering::Relaxed)))
            .filter(|(_, at)| *at > 0)
            .collect();

        for (token, at) in used {
            let mut tx = self.store.begin().await?;
            access::note_use(&mut tx, &token.id, Time(0).plus_seconds(at)).await?;
            tx.commit().await?;
            let _ = token
                .used_at
                .compare_exchange(at, 0, Ordering::Relaxed, Ordering::Relaxed);
        }

        Ok(())
    }

    pub async fn tokens(&self, caller: &Caller) -> Result<Vec<Token>> {
        caller.require_admin()?;
        self.all_tokens().await
    }

    /// Every token, with the uses that this server has yet to save.
    pub(in crate::service) async fn all_tokens(&self) -> Result<Vec<Token>> {
        let live = self.tokens.by_hash.load_full();
        let used = |token: &Arc<LiveToken>| {
            let at = token.used_at.load(Ordering::Relaxed);
            (at > 0).then(|| (token.id.clone(), Time(0).plus_seconds(at)))
        };
        let unsaved: HashMap<_, _> = live.values().filter_map(used).collect();

        let stored = access::tokens(&mut *self.store.reader().await?).await?;
        let with_use = |(_, token): (String, Token)| Token {
            last_used_at: token.last_used_at.max(unsaved.get(&token.id).copied()),
            ..token
        };
        Ok(stored.into_iter().map(with_use).collect())
    }

    /// Gives the token, and the secret that is never shown again.
    pub async fn create_token(
        &self,
        write: AccessWrite<'_>,
        request: NewToken,
    ) -> Result<(Token, String)> {
        let secret = new_secret()?;
        Ok((self.add_token(write, request, &secret).await?, secret))
    }

    pub async fn add_token(
        &self,
        write: AccessWrite<'_>,
        request: NewToken,
        secret: &str,
    ) -> Result<Token> {
        request.check()?;
        let NewToken {
            name,
            role,
            org,
            expires_at,
        } = request;
        let mut tx = self.begin_access(write).await?;
        if let Some(slug) = &org {
            require_org(&mut tx, "org", slug).await?;
        }

        let token = Token {
            id: write.new_id()?,
            name: name.unwrap_or_else(|| role.to_string()),
            role,
            org,
            created_at: clock::now(),
            expires_at,
            revoked_at: None,
            last_used_at: None,
        };

        if !access::add_token(&mut tx, token.clone(), secrets::stored_hash(secret)).await? {
            let cause = format!(
                "this Idempotency-Key made the token {}, whose secret cannot be shown again",
                token.id
            );
            return Err(Code::AlreadyDone.because(cause));
        }

        let summary = format!(
            "Created the {} token {} ({}) for {}",
            role,
            token.name,
            token.id,
            token.org.as_deref().unwrap_or("the service")
        );
        self.commit_access(tx, write, summary).await?;
        Ok(token)
    }

    pub async fn revoke_token(&self, write: AccessWrite<'_>, id: &str) -> Result<()> {
        let mut tx = self.begin_access(write).await?;
        let name = access::revoke_token(&mut tx, id, clock::now())
            .await?
            .ok_or_else(|| Code::NotFound.because(format!("no token has the id {}", quoted(id))))?;
        self.commit_access(tx, write, format!("Revoked the token {name} ({id})"))
            .await
    }
}
